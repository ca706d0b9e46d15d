import { booleanField, choiceField, essential } from "../../common/fields";
import { bitNames, choice, flag, number } from "../builders";
import type { Point } from "../point";
import { defineModel, holding } from "../register-map";

const HUNDREDTHS = { scale: 0.01, unit: "°C" };
const MEASURED = { ...HUNDREDTHS, min: -9.9, max: 80, checkReadings: true, measures: {} };
const SETPOINT = { ...HUNDREDTHS, step: 0.1, min: 10, max: 60, operating: true };
const OFFSET = { ...HUNDREDTHS, min: -9.99, max: 9.99 };

const COMMON = {
  line: {
    baudRates: [600, 1200, 2400, 4800, 9600, 19200],
    dataBits: [7, 8],
    parities: ["none", "even", "odd"],
    stopBits: [1, 2],
    factory: { baudRate: 1200, dataBits: 8, parity: "none", stopBits: 1 },
  },
  isChiller: true,
  timeout: 3000,
  guard: 50,
  turnaround: 50,
  alarmDescriptions: {
    ERR01: "system error 1",
    ERR02: "system error 2",
    ERR03: "stored settings are damaged",
    ERR11: "DC supply has failed",
    ERR12: "internal sensor too hot",
    ERR13: "internal sensor too cold",
    ERR14: "thermostat has tripped",
    ERR15: "output is abnormal",
    ERR16: "flow too low",
    ERR17: "internal sensor is disconnected",
    ERR18: "external sensor is disconnected",
    ERR19: "auto tuning is under way, or has failed",
    ERR20: "fluid level too low",
    ERR16_OR_ERR20: "flow or fluid level too low",
    WRN_UPPER: "above the upper temperature limit",
    WRN_LOWER: "below the lower temperature limit",
  },
} as const;

/**
 * Builds a temperature that is a fault while its sensor's alarm is set. The register still holds a number when the
 * sensor is disconnected.
 */
function sensor(at: number, openAlarm: string): Point {
  return number({
    at,
    ...MEASURED,
    live: true,
    depends: {
      on: ["alarms"],
      refine: ({ alarms }) =>
        Array.isArray(alarms) && alarms.includes(openAlarm) ? { fault: "sensorOpen" } : {},
    },
  });
}

// prettier-ignore
const MODBUS_ALARMS = {
  1: "ERR01", 2: "ERR02", 3: "ERR03", 11: "ERR11", 12: "ERR12", 13: "ERR13", 14: "ERR14", 15: "ERR15",
  16: "ERR16", 17: "ERR17", 18: "ERR18", 19: "ERR19", 20: "ERR20", 28: "WRN_UPPER", 29: "WRN_LOWER",
};

// prettier-ignore
const HEC_ALARMS = {
  0: "ERR12", 1: "ERR13", 3: "ERR15",
  4: "WRN_UPPER", 5: "WRN_LOWER", 6: "ERR14", 7: "ERR11",
  8: "ERR18", 9: "ERR17", 10: "ERR19", 11: "ERR16_OR_ERR20",
};

const MODES = { 0: "stop", 1: "run", 2: "autoTune", 3: "learning", 4: "externalTune" };

const modbus = {
  ...COMMON,
  protocol: "ascii",
  addresses: { min: 1, max: 15 },
  writeFunction: 23,
  reserved: [0x54],
  firstReadHint: "If it is set to the HEC protocol, set the node's protocol to hec",
  faceplate: { also: ["mode", "outputRatio"] },
  notAppliedHint: "Set Control Operation to SeriRem on the instrument's keypad",
  groups: {
    process: {
      temperature: sensor(0x40, "ERR17"),
      externalTemperature: sensor(0x41, "ERR18"),
      averageTemperature: sensor(0x42, "ERR18"),
      outputRatio: number({ at: 0x46, unit: "%", min: -100, max: 100, live: true }),
      setpoint: number({ at: 0x51, ...SETPOINT, write: true }),
      mode: choice({ at: 0x50, mask: 0b111, values: MODES, write: true, operating: true }),
    },
    state: {
      running: flag({ at: 0x43, bit: 0, live: true }),
      alarm: flag({ at: 0x43, bit: 1, live: true, alarm: true, explainedBy: "alarms" }),
      warning: flag({ at: 0x43, bit: 2, live: true }),
      alarms: bitNames({ at: 0x44, bits: MODBUS_ALARMS, live: true, alarm: true }),
    },
    tuning: {
      offset: number({ at: 0x52, ...OFFSET, write: true }),
      proportionalBand: number({ at: 0x53, ...HUNDREDTHS, step: 0.1, min: 0.3, max: 9.9, write: true }),
      integralTime: number({ at: 0x55, unit: "s", min: 1, max: 999, write: true }),
      derivativeTime: number({ at: 0x56, scale: 0.01, step: 0.1, unit: "s", min: 0, max: 99.9, write: true }),
      heatLimit: number({ at: 0x57, unit: "%", min: 0, max: 100, write: true }),
      coolLimit: number({ at: 0x58, unit: "%", min: -100, max: 0, write: true }),
    },
  },
} as const;

/** The map for the HEC protocol, in which the addresses are HEC command codes. */
const hec = {
  ...COMMON,
  protocol: "hec",
  addresses: { min: 0, max: 15, none: true },
  maxRead: 1,
  notAppliedHint:
    "The instrument ignores a value that it does not accept, without an error. Check its own limits on the instrument's display",
  groups: {
    process: {
      temperature: sensor(0x32, "ERR17"),
      externalTemperature: sensor(0x33, "ERR18"),
      setpoint: number({ at: 0x31, ...SETPOINT, write: { persistAt: 0x37 } }),
      offset: number({ at: 0x36, ...OFFSET, write: { persistAt: 0x38 } }),
    },
    state: { alarms: bitNames({ at: 0x34, bits: HEC_ALARMS, live: true, alarm: true }) },
  },
} as const;

export const hecr = defineModel({
  type: "hecr",
  title: "HECR",
  sampleWrite: { setpoint: 30, offset: 0.5 },
  options: {
    protocol: essential(choiceField("modbus", "hec")),
    persist: { ...booleanField(false), onlyWith: { protocol: "hec" } },
  },
  variants: [{ protocol: "modbus" }, { protocol: "hec" }],
  signatures: [
    {
      protocol: "ascii",
      probeReads: [
        { span: holding(0x40, 7) },
        { span: holding(0x51), expect: ([setpoint = 0]) => setpoint >= 1000 && setpoint <= 6000 },
      ],
    },
    { protocol: "hec", probeReads: [{ span: holding(0x32) }], options: () => ({ protocol: "hec" }) },
  ],
  map: ({ protocol, persist }) => (protocol === "hec" ? { ...hec, persist } : modbus),
});
