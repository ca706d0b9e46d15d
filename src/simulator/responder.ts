import type { Cancel, Clock } from "../time/clock";
import type { Framing, ReceivedRequest } from "../protocol/framing";
import { characterTime, type Line } from "../protocol/line";
import { createMbap } from "../protocol/mbap";
import type { Protocol } from "../protocol/request";
import { serialFramings } from "../protocol/serial-framings";
import type { Rack } from "./rack";

export interface ResponderOptions {
  rack: Rack;
  clock: Clock;
  /** Each reply is delayed by the time that the request and the reply would take on this line. */
  line: Line;
  /** Whether to use Modbus TCP instead of serial frames. */
  isGateway?: boolean;
  send: (bytes: Buffer) => void;
}

const MAX_REQUEST_BYTES = 600;
const GATEWAY_NO_REPLY = 0x0b;

/** Finds requests in a byte stream, and sends the rack's replies after a realistic delay. */
export class Responder {
  private buffer: Buffer = Buffer.alloc(0);
  private readonly pending = new Set<Cancel>();
  private readonly framings: [Protocol | undefined, Framing][];

  constructor(private readonly options: ResponderOptions) {
    // Try the text framings first, because a long text frame may contain a valid RTU CRC by chance.
    const serial = (["ascii", "hec", "rtu"] as const).map((name): [Protocol, Framing] => [
      name,
      serialFramings[name],
    ]);
    this.framings = options.isGateway ? [[undefined, createMbap()]] : serial;
  }

  receive(bytes: Buffer): void {
    this.buffer = Buffer.concat([this.buffer, bytes]).subarray(-MAX_REQUEST_BYTES);
    while (this.answerNext());
  }

  stop(): void {
    for (const cancel of this.pending) cancel();
    this.pending.clear();
  }

  private answerNext(): boolean {
    for (const [protocol, framing] of this.framings) {
      const received = framing.decodeRequest(this.buffer);
      if (!received) continue;
      this.buffer = this.buffer.subarray(received.end);
      this.answer(received, protocol);
      return true;
    }
    return false;
  }

  private answer(received: ReceivedRequest, protocol: Protocol | undefined): void {
    const { rack, clock, line, send, isGateway } = this.options;
    const instrument = rack.at(received.unit, protocol);
    const reply =
      instrument?.answer(received) ?? (isGateway ? { kind: "refused", code: GATEWAY_NO_REPLY } : undefined);
    const bytes = reply && received.answer(reply);
    if (!bytes || bytes.length === 0) return;
    const wireTimeMs = (received.end - received.start + bytes.length) * characterTime(line);
    const cancel = clock.after(wireTimeMs + (instrument?.map.turnaround ?? 0), () => {
      this.pending.delete(cancel);
      send(bytes);
    });
    this.pending.add(cancel);
  }
}
