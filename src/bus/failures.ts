/** The error texts for a failed transaction. Each gives the cause, and what to check. */
import { describeLine } from "../protocol/line";
import type { Diagnosis } from "./exchange-error";
import type { Job } from "./job";

export type Failure = [code: "TIMEOUT" | "BAD_REPLY", cause: string, diagnosis?: Diagnosis];

const NOISE_ADVICE = "Check the baud rate and parity, the wiring, and that no second master is on the line";
/** A station is reported as slow for this long after a late reply. After that it is reported as silent. */
const REPORT_SLOW_FOR_MS = 20_000;

export const NEVER_SILENT: Failure = ["BAD_REPLY", `the line never falls silent. ${NOISE_ADVICE}`];

export function secondMaster({ station }: Pick<Job, "station">): Failure {
  const cause = `a second master sends requests to address ${station.unit}, so it is not known which replies are ours. Take the other master off the line`;
  return ["BAD_REPLY", cause, { kind: "secondMaster" }];
}

export function outOfSync({ station }: Pick<Job, "station">): Failure {
  if (station.tracker.hasSecondMaster) return secondMaster({ station });
  return [
    "BAD_REPLY",
    "its replies come late or more than once, so it is not known which request they answer. Check the link to it, or raise the timeout",
  ];
}

export function duplicateAddress({ station }: Pick<Job, "station">): Failure {
  if (station.tracker.hasSecondMaster) return secondMaster({ station });
  const cause = `two instruments answer at address ${station.unit}. Give each its own address, and check that no second master is on the line`;
  return ["BAD_REPLY", cause, { kind: "duplicateAddress" }];
}

export function damagedReply(isGateway: boolean): Failure {
  const cure = isGateway ? "Check that the server speaks Modbus TCP" : NOISE_ADVICE;
  return ["BAD_REPLY", `what came back was damaged or did not fit the request. ${cure}`];
}

export function noReply({ station, clientOptions }: Job, now: number, isGateway: boolean): Failure {
  const { lastLate } = station.tracker;
  if (
    lastLate &&
    lastLate.by > clientOptions.timeout &&
    now - lastLate.at < REPORT_SLOW_FOR_MS + 2 * clientOptions.timeout
  ) {
    const seconds = Number((lastLate.by / 1000).toPrecision(2));
    return ["TIMEOUT", `it answers after ${seconds} s: raise the timeout`, { kind: "slow", seconds }];
  }
  if (isGateway) return noReplyBehindGateway({ station });
  const where = `address ${station.unit} at ${describeLine(clientOptions.line)}`;
  return ["TIMEOUT", `no reply from ${where}. Check its power, wiring, address and line settings`];
}

export function noReplyBehindGateway({ station }: Pick<Job, "station">): Failure {
  return [
    "TIMEOUT",
    `the gateway got no reply from address ${station.unit}. Check its power, wiring and address`,
  ];
}
