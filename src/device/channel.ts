import type { Client } from "../bus/client";
import { ExchangeError, type AskOptions } from "../bus/job";
import { hasCode, ThermobusError } from "../errors";
import type { RegisterMap } from "../maps/register-map";
import type { Reply, Request } from "../protocol/request";
import type { DeviceConfig } from "./config";
import type { Health } from "./health";

export interface ChannelOptions extends AskOptions {
  retries?: number;
  /** Failing says nothing about the instrument's health. */
  tentative?: boolean;
}

export function isUnanswered(error: unknown): error is ThermobusError {
  return hasCode(error, "TIMEOUT", "BAD_REPLY");
}

const STANDARD_REFUSALS: Record<number, string> = {
  1: "illegal function. Check that the node matches the instrument",
  2: "illegal address. Check that the node and its options match the instrument",
  3: "illegal value. Check the instrument's own limits",
  4: "device failure. Check the instrument's panel",
  6: "it is busy. Try again",
};

export function refusal(map: RegisterMap, what: string, code: number): ThermobusError {
  const meaning = map.refusals?.[code] ?? STANDARD_REFUSALS[code] ?? "see its manual";
  return new ThermobusError("DEVICE_REFUSED", `it refused ${what} with exception ${code}: ${meaning}`);
}

/** Asks with retries, and keeps the instrument's health from what happens. */
export class Channel {
  constructor(
    readonly client: Client,
    private readonly health: Health,
    private readonly config: DeviceConfig,
  ) {}

  async ask(request: Request, options: ChannelOptions): Promise<Reply> {
    const retries = options.retries ?? (this.health.state === "offline" ? 0 : this.config.retries);
    let unanswered: ExchangeError | undefined;
    for (let attempt = 0; ; attempt++) {
      try {
        const reply = await this.client.ask(request, options);
        this.health.answered();
        return reply;
      } catch (error) {
        if (!(error instanceof ExchangeError)) throw error;
        if (!isUnanswered(error)) throw cutShort(error, unanswered);
        unanswered = new ExchangeError(error.code, error.message, error.sent || unanswered?.sent === true);
        if (attempt < retries) continue;
        if (!options.tentative) this.health.failed(error);
        throw unanswered;
      }
    }
  }
}

/** A retry that never started must not hide that an earlier attempt went out. */
function cutShort(error: ExchangeError, earlier: ExchangeError | undefined): ExchangeError {
  if (!earlier) return error;
  return error.code === "EXPIRED"
    ? earlier
    : new ExchangeError(error.code, error.message, error.sent || earlier.sent);
}
