import type { EncodedRequest } from "../protocol/framing";
import type { Reply } from "../protocol/request";

/** Twice the longest frame there is, a full Modbus ASCII one. */
export const MAX_RECEIVE_BYTES = 1026;

export const NO_BYTES: Buffer = Buffer.alloc(0);

/** The most 00 or FF bytes that RS-485 drivers leave around one reply as they switch direction. */
const SWITCHING_BYTES = 4;

/** The bytes by which a reply is recognised: its address, function and byte count, in the longest framing. */
const HEADER_BYTES = 7;

function isDataByte(byte: number): boolean {
  return byte !== 0x00 && byte !== 0xff;
}

/** Whether the bytes are more than a driver leaves as it switches direction. */
export function hasData(bytes: Buffer): boolean {
  return bytes.length > SWITCHING_BYTES || bytes.some(isDataByte);
}

export interface ReceivedReply {
  reply: Reply;
  bytes: Buffer;
  /** The other bytes that were received, without the echo. */
  before: Buffer;
  after: Buffer;
}

/** Collects the bytes that arrive after one request, removes the adapter's echo, and finds the reply. */
export class ReceiveBuffer {
  /** The bytes received after the echo. Without an echo, all bytes. */
  bytes = NO_BYTES;
  sawEcho = false;
  /** The reply seems to have come, damaged. */
  corrupt = false;
  private beforeEcho = NO_BYTES;

  /** `echoes` is undefined while it is not known whether the adapter echoes. */
  constructor(
    readonly encoded: EncodedRequest,
    private readonly echoes: boolean | undefined,
  ) {}

  get withoutEcho(): Buffer {
    return this.beforeEcho.length === 0 ? this.bytes : Buffer.concat([this.beforeEcho, this.bytes]);
  }

  /** The adapter may echo, and no echo has come yet. */
  get awaitsEcho(): boolean {
    return !this.sawEcho && this.echoes !== false;
  }

  add(chunk: Buffer): ReceivedReply | undefined {
    this.bytes = this.bytes.length === 0 ? chunk : Buffer.concat([this.bytes, chunk]);
    this.dropEcho();
    const found = this.encoded.findReply(this.bytes);
    this.corrupt =
      found.kind === "corrupt"
        ? this.isAloneOnTheLine()
        : found.kind === "nothing" && this.hasDamagedHeader();
    if (found.kind === "reply" && !this.mayBeEcho(found.start)) {
      const { reply, start, end } = found;
      const before = this.withoutEcho.subarray(0, this.beforeEcho.length + start);
      return { reply, bytes: this.bytes.subarray(start, end), before, after: this.bytes.subarray(end) };
    }
    if (this.bytes.length > MAX_RECEIVE_BYTES)
      this.bytes = Buffer.from(this.bytes.subarray(-MAX_RECEIVE_BYTES));
    return undefined;
  }

  /**
   * The bytes that were removed as an echo, read as an acknowledgement. Only if the two look the same, nothing else
   * came, and it is not known whether the adapter echoes.
   */
  get possibleAcknowledgement(): ReceivedReply | undefined {
    const { frame, replyEqualsRequest } = this.encoded;
    if (!replyEqualsRequest || !this.sawEcho || this.echoes !== undefined || hasData(this.withoutEcho))
      return undefined;
    const found = this.encoded.findReply(frame);
    return found.kind === "reply"
      ? { reply: found.reply, bytes: frame, before: NO_BYTES, after: NO_BYTES }
      : undefined;
  }

  /**
   * Whether the damaged reply is all that came. Among other bytes, such as another instrument's late reply, a match
   * may be chance.
   */
  private isAloneOnTheLine(): boolean {
    const start = this.bytes.findIndex(isDataByte);
    const end = start + this.encoded.replyLength;
    return (
      this.encoded.findReply(this.bytes.subarray(start, end)).kind === "corrupt" &&
      !this.bytes.subarray(end).some(isDataByte)
    );
  }

  /** Whether all that came is the reply, but for one flipped bit in its header. The checksum shows that. */
  private hasDamagedHeader(): boolean {
    const { bytes, encoded } = this;
    if (bytes.length !== encoded.replyLength || this.awaitsEcho) return false;
    for (let bit = 0; bit < 8 * Math.min(HEADER_BYTES, bytes.length); bit++) {
      const trial = Buffer.from(bytes);
      trial.writeUInt8(bytes.readUInt8(bit >> 3) ^ (1 << (bit & 7)), bit >> 3);
      const found = encoded.findReply(trial);
      if (found.kind === "reply" && found.end - found.start === bytes.length) return true;
    }
    return false;
  }

  private dropEcho(): void {
    const { frame, replyEqualsRequest } = this.encoded;
    if (this.sawEcho || (replyEqualsRequest && this.echoes === false)) return;
    const start = this.bytes.indexOf(frame);
    if (start < 0) return;
    this.sawEcho = true;
    this.beforeEcho = this.bytes.subarray(0, start);
    this.bytes = this.bytes.subarray(start + frame.length);
  }

  /** Whether the reply may be the start of the echo. The first bytes of a request can form a valid reply to it. */
  private mayBeEcho(start: number): boolean {
    if (!this.awaitsEcho) return false;
    const tail = this.bytes.subarray(start);
    return tail.equals(this.encoded.frame.subarray(0, tail.length));
  }
}
