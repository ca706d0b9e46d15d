import { advanced, choiceField, essential } from "../../common/fields";
import { choice, number, scaleOf } from "../builders";
import { defineModel, holding, only8N1 } from "../register-map";
import { possibleReadings } from "../temperature";
import { decimalsField, SENSOR_OR_DECIMALS, temperatureUnit } from "./options";

const WRITE_HINT = "Set AnS to rEM on the instrument's keypad, and check the key lock (kEy)";

/** The manual does not say that `decimals` also scales the settings, so each can have its own. */
const ownDecimals = {
  ...advanced(essential(choiceField<"same" | number>("same", 0, 1, 2, 3))),
  refusesEmptyVariable: true,
};

export const tm9x = defineModel({
  type: "tm9x",
  title: "TM9x",
  sampleWrite: { setpoint: 150 },
  options: {
    decimals: decimalsField(0),
    temperatureUnit,
    setpointDecimals: ownDecimals,
    offsetDecimals: ownDecimals,
  },
  signatures: [
    {
      protocol: "rtu",
      probeReads: [
        { span: holding(0x1000) },
        { span: holding(0x1001), expect: "absent" },
        { span: holding(0x0100, 4) },
        { span: holding(0x0002), expect: ([keyLock = 0]) => keyLock <= 2 },
        { span: holding(0x0300) },
      ],
    },
  ],
  map(options) {
    const degrees = (decimals: number | "same"): { scale: number; unit: string } => ({
      scale: scaleOf(decimals === "same" ? options.decimals : decimals),
      unit: `°${options.temperatureUnit}`,
    });
    return {
      addresses: { min: 1, max: 99 },
      line: only8N1(300, 600, 1200, 2400, 4800, 9600),
      exceptionMessages: { 9: "illegal count of registers", 10: `it is write-protected. ${WRITE_HINT}` },
      notAppliedHint: WRITE_HINT,
      faultHints: { outOfRange: SENSOR_OR_DECIMALS },
      identity: Object.fromEntries(Object.entries(options).filter(([, value]) => value !== "same")),
      groups: {
        process: {
          temperature: number({
            at: 0x1000,
            ...degrees(options.decimals),
            live: true,
            measures: possibleReadings(options.temperatureUnit),
            faults: { 0x7fff: "outOfRange" },
          }),
          setpoint: number({
            at: 0x0300,
            ...degrees(options.setpointDecimals),
            write: true,
            operating: true,
          }),
        },
        setup: {
          offset: number({ at: 0x0001, ...degrees(options.offsetDecimals), write: true }),
          keyLock: choice({
            at: 0x0002,
            values: { 0: "off", 1: "low", 2: "high" },
            write: true,
            unlockedValue: "off",
          }),
        },
        tuning: {
          proportionalBand: number({ at: 0x0100, unit: "%", write: true }),
          // These two have no fixed unit: they are minutes in PID control, and hystereses in on/off control.
          derivativeTime: number({ at: 0x0101, write: true }),
          integralTime: number({ at: 0x0102, write: true }),
          cycleTime: number({ at: 0x0103, unit: "s", write: true }),
        },
      },
    };
  },
});
