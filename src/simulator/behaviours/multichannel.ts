import { ILLEGAL_VALUE } from "../behaviour";
import type { BehaviourOf } from "../instrument";
import { AMBIENT } from "../thermal";

const ALARM_ABOVE_TARGET = 10;

/** A channel follows the parameter row `setpointN` if there is one, and otherwise a fixed target of its own. */
export const multichannel: BehaviourOf = (self) => ({
  functions: [3, 6],
  screen: (request) =>
    request.kind === "read" && request.count > self.map.maxRead ? ILLEGAL_VALUE : undefined,
  advance(seconds) {
    for (let channel = 1; self.has(`temperature${channel}`); channel++) {
      const target = Number(self.get(`setpoint${channel}`) ?? AMBIENT + 5 * channel);
      self.drift(`temperature${channel}`, target, seconds);
      const error = target - self.actual(`temperature${channel}`);
      self.measure(`output${channel}`, error > 0 ? 1 : 0);
      self.set(`alarm${channel}`, -error > ALARM_ABOVE_TARGET);
    }
  },
});
