import { Signal } from "../../src/signal";
import type { Message } from "./node-red";

/** How each message to a device node ended, so that a program learns of a failed write without a Catch node. */
export const writeEnded = new Signal<{ msg: Message; problem?: string }>();
