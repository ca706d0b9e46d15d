import type { BehaviourOf } from "../instrument";

const ILLEGAL_COUNT = 9;
const WRITE_PROTECTED = 10;
const LONGEST_RUN = 4;

export const tm9x: BehaviourOf = (self) => ({
  functions: [3, 4, 6],
  oneTable: true,
  start: () =>
    self.setAll({ setpoint: 25, proportionalBand: 100, derivativeTime: 10, integralTime: 4, cycleTime: 10 }),
  screen: (request) =>
    request.kind === "read" && (request.count < 1 || request.count > LONGEST_RUN) ? ILLEGAL_COUNT : undefined,
  write: ({ name }) =>
    name !== "keyLock" && (self.local || self.get("keyLock") === "high") ? WRITE_PROTECTED : undefined,
});
