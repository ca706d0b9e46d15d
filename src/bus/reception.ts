import type { Call } from "../protocol/framing";
import type { Reply } from "../protocol/request";

/** Twice the longest frame there is, a full Modbus ASCII one. */
export const LONGEST_RECEPTION = 1026;

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Drivers often leave a 00 or FF on the line as they switch: at most this many around one reply. */
const SWITCHING_BYTES = 4;

function isSignal(byte: number): boolean {
  return byte !== 0x00 && byte !== 0xff;
}

/** More than a driver's switching leaves. */
export function isSignificant(bytes: Buffer): boolean {
  return bytes.length > SWITCHING_BYTES || bytes.some(isSignal);
}

export interface Received {
  reply: Reply;
  bytes: Buffer;
  /** What else was heard, apart from the echo. */
  before: Buffer;
  after: Buffer;
}

/** Collects what comes back after one request, and sets the adapter's echo aside. */
export class Reception {
  /** What has been heard since the echo, if there was one. */
  bytes = NO_BYTES;
  sawEcho = false;
  /** The reply seems to have come, damaged. */
  corrupt = false;
  private beforeEcho = NO_BYTES;

  /** `echoes` is undefined while we do not know. */
  constructor(
    readonly call: Call,
    private readonly echoes: boolean | undefined,
  ) {}

  /** All that has been heard, apart from the echo. */
  get unclaimed(): Buffer {
    return this.beforeEcho.length === 0 ? this.bytes : Buffer.concat([this.beforeEcho, this.bytes]);
  }

  add(chunk: Buffer): Received | undefined {
    this.bytes = this.bytes.length === 0 ? chunk : Buffer.concat([this.bytes, chunk]);
    this.dropEcho();
    const found = this.call.find(this.bytes);
    this.corrupt = found.kind === "corrupt" && this.isAloneOnTheLine();
    if (found.kind === "reply" && !this.mayBeEcho(found.start)) {
      const { reply, start, end } = found;
      const before = this.unclaimed.subarray(0, this.beforeEcho.length + start);
      return { reply, bytes: this.bytes.subarray(start, end), before, after: this.bytes.subarray(end) };
    }
    if (this.bytes.length > LONGEST_RECEPTION)
      this.bytes = Buffer.from(this.bytes.subarray(-LONGEST_RECEPTION));
    return undefined;
  }

  /** One copy of a request whose acknowledgement looks just the same, set aside because it might be an echo. */
  get loneCopy(): Received | undefined {
    const { frame, mirrored } = this.call;
    if (!mirrored || !this.sawEcho || this.echoes !== undefined || isSignificant(this.unclaimed))
      return undefined;
    const found = this.call.find(frame);
    return found.kind === "reply"
      ? { reply: found.reply, bytes: frame, before: NO_BYTES, after: NO_BYTES }
      : undefined;
  }

  /** Inside other bytes, such as another instrument's late reply, the likeness of a damaged reply may be chance. */
  private isAloneOnTheLine(): boolean {
    const start = this.bytes.findIndex(isSignal);
    const end = start + this.call.replyLength;
    return (
      this.call.find(this.bytes.subarray(start, end)).kind === "corrupt" &&
      !this.bytes.subarray(end).some(isSignal)
    );
  }

  private dropEcho(): void {
    const { frame, mirrored } = this.call;
    if (this.sawEcho || (mirrored && this.echoes === false)) return;
    const start = this.bytes.indexOf(frame);
    if (start < 0) return;
    this.sawEcho = true;
    this.beforeEcho = this.bytes.subarray(0, start);
    this.bytes = this.bytes.subarray(start + frame.length);
  }

  /** The first bytes of a request can be a valid reply to it. */
  private mayBeEcho(start: number): boolean {
    if (this.sawEcho || this.echoes === false) return false;
    const tail = this.bytes.subarray(start);
    return tail.equals(this.call.frame.subarray(0, tail.length));
  }
}
