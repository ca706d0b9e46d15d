/** Sends the write request for one point, and interprets the reply. */
import { ExchangeError, isReconnect, isUnanswered } from "../../bus/exchange-error";
import { NO_PATH } from "../../bus/gateway";
import type { Priority, SendResult } from "../../bus/job";
import { ThermobusError } from "../../common/errors";
import { wordsToWrite } from "../../maps/point";
import type { WriteReadRequest, WriteRequest } from "../../protocol/request";
import {
  sendRequest,
  DEVICE_FAILURE,
  ILLEGAL_FUNCTION,
  RefusalError,
  retriesOf,
  STILL_WORKING,
  type DeviceParts,
} from "../request";
import type { PointWrite } from "./check";
import { footprintOf, footprintOfRequest, type Footprint } from "./footprint";

export interface SendHooks {
  priority: Priority;
  veto(footprint: Footprint): ThermobusError | undefined;
  /** The time by which the write must start. Undefined once a write of the same message has been sent. */
  notAfter(): number | undefined;
  /** Reads again what the request is built from: the other bits of its register, or its decimals. */
  readAgain(): Promise<void>;
  /** Reads the point, and resolves with whether it holds the value. */
  isApplied(): Promise<boolean>;
  /** Called when a write request was sent and may have been applied. */
  sent(isAcknowledged: boolean): void;
}

export interface WriteReply {
  /** Why the reply does not prove that the instrument accepted the write. Undefined if it does. */
  uncertainty?: ThermobusError;
  /** The instrument has accepted the write, but needs time to apply it (exception 5). */
  isStillWorking?: boolean;
}

/** Whether the request is built from a read, so that it must not be sent again without a new read. */
function dependsOnRead({ point }: PointWrite): boolean {
  return point.write.sharesRegister === true || point.decimals !== undefined;
}

export async function send(
  parts: DeviceParts,
  pointWrite: PointWrite,
  hooks: SendHooks,
): Promise<WriteReply> {
  const { point, persist, force } = pointWrite;
  const { once } = point.write;
  // A write that is built from a read is retried here and not by the bus, so that each try has a new read.
  const needsRead = dependsOnRead(pointWrite);
  // An instrument may ignore function 23, so its retry is made here too, with function 6.
  const ownRetries = needsRead ? Infinity : Number(usesWriteRead(parts, pointWrite));
  let retries = once ? 0 : Math.min(ownRetries, retriesOf(parts));
  // After a reply that does not fit, a read shows whether the write was applied. That spares a second write.
  let stopsAtBadReply =
    point.read !== undefined && !once && !needsRead && !point.write.changesAddress && !persist && !force;
  for (let wasLost = false; ; wasLost = true) {
    try {
      if (wasLost && needsRead) await hooks.readAgain();
      const result = await sendWrite(parts, pointWrite, hooks, {
        willRetry: retries > 0,
        stopsAtBadReply,
        isRetry: wasLost,
      });
      return interpretReply(parts, pointWrite, result, hooks);
    } catch (error) {
      const isLost = error instanceof ExchangeError && error.sent;
      if (!(error instanceof ThermobusError) || !(isLost || wasLost)) throw error;
      hooks.sent(false);
      if (isUnanswered(error)) parts.instrument.refusesWriteRead = true;
      if (stopsAtBadReply && error.code === "BAD_REPLY") {
        if (await hooks.isApplied().catch(() => Promise.reject(lost(pointWrite, error))))
          return { uncertainty: error };
        stopsAtBadReply = false;
        if (retriesOf(parts) > 0) continue;
      }
      if (retries-- <= 0 || !(isUnanswered(error) || isReconnect(error)))
        throw lost(pointWrite, withHint(parts, error));
    }
  }
}

/** Adds the map's hint to an error that an unsupported write function would cause. */
function withHint<E extends ThermobusError>({ config }: DeviceParts, error: E): E {
  const fits = error instanceof RefusalError ? error.exception === ILLEGAL_FUNCTION : isUnanswered(error);
  if (fits && config.map.writeFunctionHint) error.withAdvice(config.map.writeFunctionHint);
  return error;
}

function lost({ point }: PointWrite, { code, message }: ThermobusError): ExchangeError {
  const uncertainty = `${point.name} was sent but its reply was lost, so it may have been applied`;
  return new ExchangeError(code, `${uncertainty}: ${message}`, true);
}

async function sendWrite(
  parts: DeviceParts,
  pointWrite: PointWrite,
  hooks: SendHooks,
  attempt: { willRetry: boolean; stopsAtBadReply: boolean; isRetry: boolean },
): Promise<SendResult> {
  const { willRetry, stopsAtBadReply, isRetry } = attempt;
  const { once, unlock } = pointWrite.point.write;
  const isSentOnce = once === true || dependsOnRead(pointWrite);
  let request = requestFor(parts, pointWrite);
  const result = await sendRequest(parts, request, {
    priority: hooks.priority,
    veto: () =>
      hooks.veto(footprintOf(pointWrite)) ??
      (pointWrite.point.decimals ? undefined : hooks.veto(footprintOfRequest(request))),
    notAfter: hooks.notAfter(),
    retries: isSentOnce || request.kind === "writeRead" ? 0 : Math.max(0, retriesOf(parts) - Number(isRetry)),
    stopsAtBadReply,
    once: isSentOnce,
    mayGoUnanswered: once === true || willRetry,
    unlock: unlock && plainWrite(parts, unlock.address, [unlock.word]),
    rebuildRequest: dependsOnRead(pointWrite)
      ? () => hooks.readAgain().then(() => (request = requestFor(parts, pointWrite)))
      : undefined,
  });
  const { reply, isCertain } = result;
  if (request.kind !== "writeRead" || reply.kind !== "refused" || reply.code !== ILLEGAL_FUNCTION)
    return result;
  parts.instrument.refusesWriteRead = true;
  if (!isCertain) hooks.sent(false);
  return sendWrite(parts, pointWrite, hooks, attempt);
}

function interpretReply(
  parts: DeviceParts,
  { point }: PointWrite,
  result: SendResult,
  hooks: SendHooks,
): WriteReply {
  const { bus, config, instrument } = parts;
  const { reply, isCertain } = result;
  if (reply.kind === "refused" && reply.code !== STILL_WORKING) {
    const refusal = new RefusalError(
      config.map,
      `the write to ${point.name}`,
      reply.code,
      bus.isGateway && reply.code === NO_PATH,
    );
    // After a "device failure" exception, the instrument may have applied part of the write.
    if (isCertain && reply.code !== DEVICE_FAILURE) throw withHint(parts, refusal);
    hooks.sent(false);
    return { uncertainty: refusal };
  }
  const isAcknowledged = isCertain && !(reply.kind === "ack" && reply.differs);
  hooks.sent(isAcknowledged);
  if (!isAcknowledged)
    return { uncertainty: new ThermobusError("BAD_REPLY", `the reply to ${point.name} did not confirm it`) };
  if (reply.kind === "words" && point.read)
    instrument.registers.store(point.read.span, reply.words, instrument.registers.nextVersion());
  return { isStillWorking: reply.kind === "refused" };
}

function usesWriteRead({ config, instrument }: DeviceParts, { point }: PointWrite): boolean {
  return config.map.writeFunction === 23 && point.read !== undefined && !instrument.refusesWriteRead;
}

function requestFor(parts: DeviceParts, pointWrite: PointWrite): WriteRequest | WriteReadRequest {
  const { instrument } = parts;
  const { point, value, persist } = pointWrite;
  const { table, address, persistAt, sharesRegister } = point.write;
  const held = sharesRegister && point.read ? instrument.registers.get(point.read.span) : [];
  if (typeof held !== "object")
    throw new ThermobusError(
      "DEVICE_REFUSED",
      `the other bits of ${point.name}'s register could not be read`,
    );
  const words = wordsToWrite(point, value, held);
  if (table === "coil") return { kind: "write", fn: 5, address, words };
  if (point.read && usesWriteRead(parts, pointWrite)) {
    const { address: readAddress, count } = point.read.span;
    return { kind: "writeRead", address, words, readAddress, count };
  }
  return plainWrite(parts, persist ? (persistAt ?? address) : address, words);
}

/**
 * Builds a write with function 6 or 16. Two registers go in one frame, since half of a 32-bit value is a wrong
 * value.
 */
function plainWrite({ config }: DeviceParts, address: number, words: readonly number[]): WriteRequest {
  return { kind: "write", fn: config.map.writeFunction === 16 || words.length > 1 ? 16 : 6, address, words };
}
