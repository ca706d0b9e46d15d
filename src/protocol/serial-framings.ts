import { ascii } from "./ascii";
import type { Framing } from "./framing";
import { hec } from "./hec";
import type { Protocol } from "./request";
import { rtu } from "./rtu";

/** The framings that can share one wire. */
export const serialFramings: Record<Protocol, Framing> = { rtu, ascii, hec };
