import type { Bus } from "../../bus/bus";
import type { Client } from "../../bus/client";
import { isUnanswered } from "../../bus/exchange-error";
import { sleep } from "../../time/clock";
import { hasCode } from "../../common/errors";
import type { Line } from "../../protocol/line";
import { readOf, spanKey, type Protocol, type Reply, type Span, type Unit } from "../../protocol/request";

/** The longest guard time of any built-in model, since a scan does not yet know which model it has found. */
const SCAN_GUARD_TIME_MS = 500;
/** The timeout is this many times longer once the address has answered. */
const ANSWERED_TIMEOUT_FACTOR = 2;

/** Sends a scan's requests to one address. It can only read. */
export class AddressProbe {
  hasAnswered = false;
  private readonly client: Client;
  private readonly replies = new Map<string, Reply | undefined>();
  private guardUntil = 0;

  constructor(
    private readonly bus: Bus,
    readonly protocol: Protocol,
    readonly unit: Unit,
    readonly line: Line,
    private readonly timeout: number,
  ) {
    this.client = bus.attach({
      name: `Scan ${unit}`,
      protocol,
      unit,
      line,
      timeout: ANSWERED_TIMEOUT_FACTOR * timeout,
      guard: 0,
      guardScope: "device",
      isForEditor: true,
      quirks: { looseByteCount: true },
      describe: (_request, reply) =>
        reply ? (reply.kind === "refused" ? "refused" : "answered") : `read (${protocol})`,
    });
  }

  /** Reads a span, and resolves with undefined if there is no reply. The result is cached for further calls. */
  readonly readTimeRange = async (span: Span): Promise<Reply | undefined> => {
    const key = spanKey(span);
    if (!this.replies.has(key)) this.replies.set(key, await this.send(span, true));
    return this.replies.get(key);
  };

  close(): Promise<void> {
    return this.client.close();
  }

  private async send(span: Span, mayRepeat: boolean): Promise<Reply | undefined> {
    const { clock } = this.bus;
    if (this.guardUntil > clock.now()) await sleep(clock, this.guardUntil - clock.now() + 1);
    const result = await this.client
      .send(readOf(span), {
        priority: "scan",
        acceptsFirstReply: true,
        shortTimeout: this.hasAnswered ? undefined : this.timeout,
      })
      .catch((error: unknown) => {
        if (!isUnanswered(error)) throw error;
        return error;
      });
    this.guardUntil = clock.now() + SCAN_GUARD_TIME_MS;
    if (result instanceof Error)
      return mayRepeat && hasCode(result, "BAD_REPLY") ? this.send(span, false) : undefined;
    this.hasAnswered = true;
    return result.reply;
  }
}
