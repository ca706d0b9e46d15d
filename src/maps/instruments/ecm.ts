import { advanced, numberField } from "../../common/fields";
import { choice, command, derived, flag, number, OUT_OF_RANGE, scaleOf } from "../builders";
import type { Fault, Point, Refinement, Values } from "../point";
import { defineModel, only8N1 } from "../register-map";
import { decimalsField, SENSOR_OR_DECIMALS } from "./options";

type Section = "controller" | "limiter";
type TemperatureUnit = "C" | "F";
type Bounds = Record<TemperatureUnit, [number, number]>;

const WHOLE_MAP = { table: "input", address: 0x01, count: 0x29 } as const;
/** The registers that every type of module has. */
const MODULE_REGISTERS = { ...WHOLE_MAP, count: 0x0b };
const INPUT = { table: "input", live: true } as const;
const LOW_BYTE = { ...INPUT, mask: 0xff } as const;
const COUNT = { ...INPUT, type: "uint16" } as const;
const LONG_COUNT = { ...INPUT, type: "uint32" } as const;

const MEASURED: Bounds = { C: [-60, 500], F: [-76, 932] };
const TARGET: Bounds = { C: [0, 500], F: [32, 932] };
const INTERNAL: Bounds = { C: [0, 85], F: [32, 185] };
const OFFSET_BAND: Bounds = { C: [3, 100], F: [5, 180] };

const DATABASES = { 0xff: "factoryDefault", 0x01: "guiDefault", 0x0a: "guiCustom", 0x0b: "modbusCustom" };
const BAND_TYPES = { 0: "percent", 1: "offset" };

const FAULT_TABLE = [
  [0x11, "softwareFault", "software fault"],
  [0x12, "communicationFault", "internal communication fault"],
  [0x21, "controllerSensorOpen", "controller RTD is open"],
  [0x22, "controllerSensorShort", "controller RTD is shorted"],
  [0x31, "limiterSensorOpen", "limiter RTD is open"],
  [0x32, "limiterSensorShort", "limiter RTD is shorted"],
  [0x41, "maintainBelowMin", "maintain temperature is set too low"],
  [0x42, "maintainAboveMax", "maintain temperature is set too high"],
  [0x51, "tripBelowMin", "trip temperature is set too low"],
  [0x52, "tripAboveMax", "trip temperature is set too high"],
  [0x61, "tripBelowMaintain", "trip temperature is set below the maintain temperature"],
  [0x72, "temperatureAlarm", "controller temperature is outside its alarm band"],
  [0x81, "internalTrip", "tripped on the module's own temperature"],
  [0x82, "limiterTrip", "the limiter has tripped"],
  [0x92, "lowVoltage", "supply voltage is low"],
] as const;

const FAULTS = { 0: "none", ...Object.fromEntries(FAULT_TABLE.map(([code, name]) => [code, name])) };

/**
 * Applies the module's own °C/°F setting to a temperature. If that setting is unknown, the temperature is a fault.
 */
function inModuleUnit({ temperatureUnit }: Values, bounds: Bounds): Refinement {
  if (temperatureUnit !== "C" && temperatureUnit !== "F") return { fault: "unknownCode" };
  const [min, max] = bounds[temperatureUnit];
  return { unit: `°${temperatureUnit}`, min, max };
}

/**
 * Whether the module counts in tenths while the node does not. Its own trip temperature shows that, since it is at most
 * 85 °C. Otherwise 40.0 °C would pass for 400 °C.
 */
function isTenTimesTooHigh(values: Values): boolean {
  const { max = Infinity } = inModuleUnit(values, INTERNAL);
  const trip = Number(values.internalTrip);
  return trip > 2 * max && trip <= 10 * max;
}

function degrees(at: number, bounds: Bounds, decimals: number, section?: Section): Point {
  const faultPoints = section ? ["fault", "limiterFault"] : [];
  const faultIn = (values: Values): Refinement => {
    const codes = faultPoints.map((name) => values[name]);
    if (codes.includes(`${section}SensorOpen`)) return { fault: "sensorOpen" };
    if (codes.includes(`${section}SensorShort`)) return { fault: "sensorShort" };
    return isTenTimesTooHigh(values) ? { fault: "unknownDecimals" } : {};
  };
  return number({
    at,
    ...INPUT,
    scale: scaleOf(decimals),
    unit: "°C/°F",
    min: Math.min(bounds.C[0], bounds.F[0]),
    max: bounds.F[1],
    measures: bounds === MEASURED ? {} : undefined,
    depends: {
      on: ["temperatureUnit", "internalTrip", ...faultPoints],
      refine: (values) => ({ ...inModuleUnit(values, bounds), ...faultIn(values) }),
    },
  });
}

function band(at: number, typePoint: string, extras: { also?: number[]; service?: boolean } = {}): Point {
  const refine = (values: Values): Refinement => {
    if (values[typePoint] === "percent") return { unit: "%", min: 1, max: 100 };
    return values[typePoint] === "offset" ? inModuleUnit(values, OFFSET_BAND) : { fault: "unknownCode" };
  };
  const depends = { on: ["temperatureUnit", typePoint], refine };
  return number({
    at,
    ...INPUT,
    unit: "%/°C/°F",
    min: 1,
    max: OFFSET_BAND.F[1],
    write: true,
    depends,
    ...extras,
  });
}

/** Marks the points as absent unless the module's type includes their section. */
function inSection(section: Section, points: Record<string, Point>): Record<string, Point> {
  const limited = (point: Point): Point => ({
    ...point,
    depends: {
      on: ["moduleType", ...(point.depends?.on ?? [])],
      refine(values) {
        if (values.moduleType === undefined) return { fault: "unknownCode" };
        if (values.moduleType !== section && values.moduleType !== "controllerLimiter")
          return { absent: true };
        return point.depends?.refine(values) ?? {};
      },
    },
  });
  return Object.fromEntries(Object.entries(points).map(([name, point]) => [name, limited(point)]));
}

function calibrationDate([monthAndYear = 0, dayWord = 0]: readonly number[]): string | Fault {
  const [year, month, day] = [monthAndYear & 0xff, monthAndYear >> 8, dayWord & 0xff];
  const date = new Date(Date.UTC(2000 + year, month - 1, day));
  const exists = year <= 99 && date.getUTCMonth() === month - 1 && date.getUTCDate() === day;
  return exists ? date.toISOString().slice(0, 10) : OUT_OF_RANGE;
}

function looksLikeModule(words: readonly number[]): boolean {
  const [settings = 0, , address = 0, unitCode = 0] = words.slice(0x07 - WHOLE_MAP.address);
  return (settings & 0xc0) !== 0 && address >= 1 && address <= 247 && unitCode <= 1;
}

const groupsWith = (decimals: number): Record<string, Record<string, Point>> => ({
  controller: inSection("controller", {
    temperature: degrees(0x0d, MEASURED, decimals, "controller"),
    maintainTemperature: degrees(0x0e, TARGET, decimals),
    relayClosed: flag({ at: 0x14, ...INPUT }),
    alarmRelayClosed: flag({ at: 0x13, ...INPUT }),
    fault: choice({ at: 0x15, ...LOW_BYTE, values: FAULTS, alarm: true }),
    bandType: choice({ at: 0x0f, ...INPUT, values: BAND_TYPES, write: true }),
    controlBand: band(0x10, "bandType"),
    alarmBand: band(0x11, "bandType", { also: [0] }),
    highestTemperature: degrees(0x12, MEASURED, decimals),
    faultCount: number({ at: 0x16, ...COUNT }),
    relaySwitchCount: number({ at: 0x17, ...LONG_COUNT }),
    alarmRelaySwitchCount: number({ at: 0x19, ...LONG_COUNT }),
    databaseType: choice({ at: 0x0c, ...LOW_BYTE, values: DATABASES }),
    resetHighest: command({ at: 0x12, word: 1 }),
    resetController: command({ at: 0x04, word: 0, service: true }),
  }),
  limiter: inSection("limiter", {
    limiterTemperature: degrees(0x1c, MEASURED, decimals, "limiter"),
    limiterTrip: degrees(0x1d, TARGET, decimals),
    limiterRelayClosed: flag({ at: 0x22, ...INPUT }),
    limiterAlarmRelayClosed: flag({ at: 0x21, ...INPUT }),
    limiterFault: choice({ at: 0x23, ...LOW_BYTE, values: FAULTS, alarm: true }),
    limiterBandType: choice({ at: 0x1e, ...INPUT, values: BAND_TYPES, write: true, service: true }),
    limiterControlBand: band(0x1f, "limiterBandType", { service: true }),
    limiterHighestTemperature: degrees(0x20, MEASURED, decimals),
    limiterFaultCount: number({ at: 0x24, ...COUNT }),
    limiterRelaySwitchCount: number({ at: 0x25, ...LONG_COUNT }),
    limiterAlarmRelaySwitchCount: number({ at: 0x27, ...LONG_COUNT }),
    limiterResetPosition: choice({ at: 0x29, ...INPUT, values: { 0: "auto", 1: "manual", 2: "manual" } }),
    limiterDatabaseType: choice({ at: 0x1b, ...LOW_BYTE, values: DATABASES }),
    resetLimiterHighest: command({ at: 0x20, word: 1 }),
    resetLimiter: command({ at: 0x05, word: 0, service: true }),
  }),
  module: {
    moduleType: choice({
      at: 0x07,
      ...INPUT,
      mask: 0xc0,
      values: { 1: "controller", 2: "limiter", 3: "controllerLimiter" },
    }),
    temperatureUnit: choice({ at: 0x0a, ...INPUT, values: { 0: "F", 1: "C" } }),
    internalTrip: degrees(0x0b, INTERNAL, decimals),
    operatingMinutes: derived({
      kind: "number",
      at: 0x01,
      count: 2,
      ...INPUT,
      unit: "min",
      decode: ([low = 0, high = 0]) => ((high & 0xff) << 16) | low,
    }),
    calibrationDate: derived({ kind: "text", at: 0x03, count: 2, ...INPUT, decode: calibrationDate }),
    softwareRevision: derived({
      kind: "text",
      at: 0x05,
      ...INPUT,
      decode: ([word = 0]) => `${word & 0xff}.${word >> 8}`,
    }),
    hardwareRevision: number({ at: 0x06, ...LOW_BYTE }),
    interface: choice({
      at: 0x07,
      ...INPUT,
      mask: 0x30,
      values: { 0: "none", 1: "rs485", 2: "can", 3: "4-20mA" },
    }),
    supplyVoltage: choice({ at: 0x07, ...INPUT, mask: 0x0c, values: { 1: 120, 2: 230 }, unit: "V" }),
    relayBoard: choice({ at: 0x07, ...INPUT, mask: 0x03, values: { 1: "singlePole", 2: "dualPole" } }),
    serialNumber: number({ at: 0x08, ...COUNT }),
    slaveAddress: number({
      at: 0x09,
      ...INPUT,
      min: 1,
      max: 247,
      exact: true,
      service: true,
      write: { address: 0x02, unlock: { address: 0x01, word: 0x1818 }, once: true, changesAddress: true },
    }),
    clearSoftwareFault: command({ at: 0x03, word: 0, service: true }),
  },
});

export const ecm = defineModel({
  type: "ecm",
  title: "ECM",
  sampleWrite: { bandType: "offset", controlBand: 5 },
  options: {
    temperatureDecimals: advanced(decimalsField(0)),
    maxRead: advanced(numberField({ min: 2, max: WHOLE_MAP.count, fallback: WHOLE_MAP.count })),
  },
  signatures: [
    {
      protocol: "rtu",
      ignoresUnknownRequests: true,
      probeReads: [{ span: MODULE_REGISTERS, expect: looksLikeModule }],
    },
  ],
  map: ({ temperatureDecimals, maxRead }) => ({
    line: only8N1(9600),
    timeout: 1000,
    guard: 500,
    turnaround: 20,
    maxRead,
    hasSections: true,
    wholeBlock: maxRead === WHOLE_MAP.count ? WHOLE_MAP : undefined,
    firstReadHint: "If the module ignores long reads, set the node's maxRead to 10",
    faultHints: {
      outOfRange: SENSOR_OR_DECIMALS,
      unknownDecimals:
        "The module seems to count in tenths of a degree. Set the node's temperatureDecimals to 1, under Advanced",
    },
    identifiedBy: ["moduleType", "temperatureUnit"],
    faceplate: { setpoint: "maintainTemperature", also: ["relayClosed", "limiterTemperature"] },
    alarmDescriptions: Object.fromEntries(FAULT_TABLE.map(([, name, meaning]) => [name, meaning])),
    groups: groupsWith(temperatureDecimals),
  }),
});
