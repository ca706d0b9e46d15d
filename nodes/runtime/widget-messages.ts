/** Remembers what the point outputs and status outputs have sent, so that an input can recognise it. */
import { randomBytes } from "node:crypto";
import type { Clock } from "../../src/time/clock";
import type { Value } from "../../src/maps/point";
import type { Message } from "./node-red";

const REMEMBERED_PER_OUTPUT = 20;
/**
 * Node-RED needs one turn of the event loop for each wire. Turns are counted instead of milliseconds, so that a busy
 * machine cannot make a message look late.
 */
const PASS_THROUGH_TURNS = 20;

export interface WidgetMessage {
  /** The id of the device node that sent it. */
  node: string;
  topic: string;
  /** Undefined for a status. */
  point?: string;
  /** Undefined for a status, and for a value that is lost. */
  value?: Value;
  /** It was sent so recently that it can only have come back by itself. Kept only for points that can be written. */
  isJustSent: boolean;
}

/** By `_msgid`, which widgets, Change nodes and Function nodes all keep. */
const messages = new Map<string, WidgetMessage>();
const idsByOutput = new Map<string, string[]>();

/** Gives `msg` its id, and remembers it. */
export function rememberWidgetMessage(msg: Message, sent: WidgetMessage, clock: Clock): void {
  const output = `${sent.node} ${sent.point ?? ""}`;
  const ids = idsByOutput.get(output) ?? [];
  idsByOutput.set(output, ids);
  ids.push((msg._msgid = randomBytes(8).toString("hex")));
  messages.set(msg._msgid, sent);
  if (ids.length > REMEMBERED_PER_OUTPUT) messages.delete(ids.shift() ?? "");
  const countDown = (turns: number): void => {
    if (turns > 0) clock.after(0, () => countDown(turns - 1));
    else sent.isJustSent = false;
  };
  if (sent.isJustSent) countDown(PASS_THROUGH_TURNS);
}

/** Returns the message of ours that `msg` was made from, if there is one. */
export function widgetMessageOf({ _msgid = "" }: Message): WidgetMessage | undefined {
  return messages.get(_msgid);
}
