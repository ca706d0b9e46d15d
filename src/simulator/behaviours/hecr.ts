import { roundToStep } from "../../common/loose-values";
import { toSigned } from "../../protocol/request";
import type { BehaviourFactory } from "../instrument";
import { AMBIENT_CELSIUS } from "../thermal";

const PERCENT_PER_DEGREE = 20;

export const hecr: BehaviourFactory = (self) => {
  const isModbus = self.map.protocol === "ascii";
  return {
    functions: [3, 6, 0x10, 0x17],
    start() {
      self.setAll({ setpoint: 25, externalTemperature: AMBIENT_CELSIUS });
      if (isModbus)
        self.setAll({ mode: "run", proportionalBand: 6, integralTime: 18, heatLimit: 100, coolLimit: -100 });
    },
    advance(seconds) {
      const isRunning = !isModbus || self.get("mode") !== "stop";
      const target = isRunning ? Number(self.get("setpoint")) : AMBIENT_CELSIUS;
      self.moveTowards("temperature", target, seconds);
      self.moveTowards("externalTemperature", self.actual("temperature"), seconds);
      if (!isModbus) return;
      const alarms = self.get("alarms") as readonly string[];
      self.measure("averageTemperature", self.actual("externalTemperature"));
      self.measure("outputRatio", isRunning ? PERCENT_PER_DEGREE * (target - self.actual("temperature")) : 0);
      self.setAll({
        running: isRunning,
        alarm: alarms.some((code) => code.startsWith("ERR")),
        warning: alarms.some((code) => code.startsWith("WRN")),
      });
    },
    write({ name, min = 0, max = 0 }, [word = 0], isValid) {
      if (self.local || (!isModbus && !isValid)) return "acknowledge";
      if (name !== "setpoint") return undefined;
      // Over Modbus, the instrument clamps a set point that is out of range, and reports no error.
      self.set(name, Math.min(max, Math.max(min, roundToStep(toSigned(word) / 100, 0.1))));
      return "acknowledge";
    },
  };
};
