import { ILLEGAL_VALUE } from "../behaviour";
import type { BehaviourFactory } from "../instrument";
import { AMBIENT_CELSIUS } from "../thermal";

const ALARM_ABOVE_TARGET = 10;

/**
 * Simulates each channel. It follows the parameter row `setpointN` if that exists. Otherwise it measures a load in the
 * first TM9x on the bus, or follows a fixed target if there is none.
 */
export const multichannel: BehaviourFactory = (self, _options, rack) => ({
  functions: [3, self.map.writeFunction],
  checkRequest: (request) =>
    request.kind === "read" && request.count > self.map.maxRead ? ILLEGAL_VALUE : undefined,
  advance(seconds) {
    const oven = rack.instruments().find(({ model }) => model.type === "tm9x");
    oven?.advance();
    for (let channel = 1; self.has(`temperature${channel}`); channel++) {
      const setpoint = self.get(`setpoint${channel}`);
      const load = oven && setpoint === undefined ? oven.actual("temperature") + channel / 10 : undefined;
      const target = load ?? Number(setpoint ?? AMBIENT_CELSIUS + 5 * channel);
      if (load === undefined) self.moveTowards(`temperature${channel}`, target, seconds);
      else self.measure(`temperature${channel}`, load);
      const error = target - self.actual(`temperature${channel}`);
      self.measure(`output${channel}`, error > 0 ? 1 : 0);
      self.set(`alarm${channel}`, -error > ALARM_ABOVE_TARGET);
    }
  },
});
