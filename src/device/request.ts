import type { Bus } from "../bus/bus";
import type { Client } from "../bus/client";
import type { SendOptions, SendResult } from "../bus/job";
import { isUnanswered } from "../bus/exchange-error";
import { hasCode, ThermobusError } from "../common/errors";
import type { RegisterMap } from "../maps/register-map";
import type { Reply, Request } from "../protocol/request";
import type { DeviceConfig } from "./config";
import { noReplyHints } from "./hints";
import type { Instrument } from "./instrument";

/** The objects that a device's reader and writer both use. */
export interface DeviceParts {
  bus: Bus;
  client: Client;
  config: DeviceConfig;
  instrument: Instrument;
}

export interface RequestOptions extends SendOptions {
  /** The request may go unanswered without marking the instrument as offline. */
  mayGoUnanswered?: boolean;
  /** The request may have the priority of a poll, but is not part of a poll. */
  isOutsidePoll?: boolean;
  /**
   * Do not retry if the instrument is busy. Set when the previous request has already waited out the busy timeout.
   */
  skipBusyRetry?: boolean;
  /** Builds the request again after a busy reply. Needed if the request depends on a register's present value. */
  rebuildRequest?: () => Promise<Request>;
}

/** Modbus exception codes. The standard calls code 5 "Acknowledge". */
export const ILLEGAL_FUNCTION = 1;
export const DEVICE_FAILURE = 4;
export const STILL_WORKING = 5;
export const BUSY = 6;
const BUSY_TIMEOUT_MS = 2000;
const BUSY_RETRY_DELAY_MS = 100;

const STANDARD_EXCEPTIONS: Record<number, string> = {
  [ILLEGAL_FUNCTION]: "illegal function. Check that the node matches the instrument",
  2: "illegal address. Check that the node and its options match the instrument",
  3: "illegal value or count. For a write, check the instrument's own limits",
  [DEVICE_FAILURE]: "device failure. Check the instrument's display",
  [STILL_WORKING]: "it is still working. Try again",
  [BUSY]: "it is busy. Try again",
};

/** The instrument replied with an exception. */
export class RefusalError extends ThermobusError {
  constructor(
    map: RegisterMap,
    what: string,
    readonly exception: number,
    /** The reply may be a gateway's own "no path", and not the instrument's. */
    private readonly mayBeNoPath = false,
  ) {
    const meaning = map.exceptionMessages?.[exception] ?? STANDARD_EXCEPTIONS[exception] ?? "see its manual";
    const otherMeaning = mayBeNoPath
      ? ". From a gateway, it can also mean that the gateway has no path to it"
      : "";
    super("DEVICE_REFUSED", `it refused ${what} with exception ${exception}: ${meaning}${otherMeaning}`);
  }

  /** Whether the exception comes from a passing state, so that the same request may succeed later. */
  get isTemporary(): boolean {
    return this.mayBeNoPath || [DEVICE_FAILURE, STILL_WORKING, BUSY].includes(this.exception);
  }
}

/** Whether the reply asks us to try again. For a write, "still working" does not: the write was accepted. */
function isBusy(request: Request, reply: Reply): boolean {
  if (reply.kind !== "refused") return false;
  return reply.code === BUSY || (reply.code === STILL_WORKING && request.kind === "read");
}

export function retriesOf({ instrument, config }: DeviceParts): number {
  return instrument.health.state === "offline" ? 0 : config.retries;
}

/**
 * Marks the instrument as offline, and dates its outage. A silence begins when a request is sent, not while it waits for
 * the wire. A prompt reply ends it, even a reply that could not be accepted.
 */
function recordFailure(
  { client, instrument: { health } }: DeviceParts,
  error: ThermobusError,
  askedAt: number,
): void {
  const silentSince = error.code === "TIMEOUT" ? (client.replies.silentSince ?? -Infinity) : -Infinity;
  if (health.problem?.code === "TIMEOUT") health.outage.beginNoEarlierThan(silentSince);
  health.failed(error, Math.max(askedAt, silentSince), Math.max(askedAt, client.lastSentAt));
}

/** Sends a request with the device's retries, repeats it while the instrument is busy, and updates the health. */
export async function sendRequest(
  parts: DeviceParts,
  request: Request,
  options: RequestOptions,
): Promise<SendResult> {
  const { bus, client, config, instrument } = parts;
  for (let giveUpAt; ; request = (await options.rebuildRequest?.()) ?? request) {
    const askedAt = bus.clock.now();
    let result: SendResult;
    try {
      result = await client.send(request, { ...options, retries: options.retries ?? retriesOf(parts) });
    } catch (error) {
      const isLeftToCaller =
        options.mayGoUnanswered === true || (options.stopsAtBadReply && hasCode(error, "BAD_REPLY"));
      if (isUnanswered(error) && !instrument.hasGivenValue)
        for (const hint of noReplyHints(config.map, client.clientOptions.line)) error.withAdvice(hint);
      if (isUnanswered(error) && !isLeftToCaller) recordFailure(parts, error, askedAt);
      throw error;
    }
    instrument.hasGivenValue ||= result.reply.kind === "words";
    instrument.health.answered();
    giveUpAt ??= bus.clock.now() + (options.skipBusyRetry ? 0 : BUSY_TIMEOUT_MS);
    if (!result.isCertain || !isBusy(request, result.reply) || bus.clock.now() >= giveUpAt) return result;
    await client.pause(BUSY_RETRY_DELAY_MS);
  }
}
