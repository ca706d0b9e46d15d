/** The words for an exchange that failed: cause and cure. */
import { describeLine } from "../protocol/line";
import type { Symptom } from "./exchange-error";
import type { Job } from "./job";

export type Complaint = [code: "TIMEOUT" | "BAD_REPLY", cause: string, symptom?: Symptom];

const NOISE_CURE = "Check the baud rate and parity, the wiring, and that no second master is on the line";
/** After this long with no late reply, it is silent rather than slow. */
const SLOWNESS_MEMORY = 20_000;

export const BABBLE: Complaint = ["BAD_REPLY", `the line never falls silent. ${NOISE_CURE}`];

export const OUT_OF_STEP: Complaint = [
  "BAD_REPLY",
  "its replies come late or more than once, so it is not known which request they answer. Check the link to it, or raise the timeout",
];

export function twin({ station }: Pick<Job, "station">): Complaint {
  const cause = `two instruments answer at address ${station.unit}. Give each its own address`;
  return ["BAD_REPLY", cause, { kind: "twin" }];
}

export function garbled(isGateway: boolean): Complaint {
  const cure = isGateway ? "Check that the server speaks Modbus TCP" : NOISE_CURE;
  return ["BAD_REPLY", `what came back was damaged or did not fit the request. ${cure}`];
}

export function silence({ station, terms }: Job, now: number, isGateway: boolean): Complaint {
  const { late } = station.ledger;
  if (late && late.by > terms.timeout && now - late.at < SLOWNESS_MEMORY + 2 * terms.timeout) {
    const seconds = Number((late.by / 1000).toPrecision(2));
    return ["TIMEOUT", `it answers after ${seconds} s: raise the timeout`, { kind: "slow", seconds }];
  }
  if (isGateway) return gatewaySilence({ station });
  const where = `address ${station.unit} at ${describeLine(terms.line)}`;
  return ["TIMEOUT", `no reply from ${where}. Check its power, wiring, address and line settings`];
}

export function gatewaySilence({ station }: Pick<Job, "station">): Complaint {
  return [
    "TIMEOUT",
    `the gateway got no reply from address ${station.unit}. Check its power, wiring and address`,
  ];
}
