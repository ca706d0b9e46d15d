import { advanced, booleanField } from "../../common/fields";
import { toSigned } from "../../protocol/request";
import { choice, command, derived, number, outputMask } from "../builders";
import type { Point } from "../point";
import { defineModel, holding } from "../register-map";

const SENSORS = ["Pt100", "Pt1000", "KTY83", "KTY84", "B", "E", "J", "K", "L", "N", "R", "S", "T"];
const DEGREES = { scale: 0.1, unit: "°C", min: -199.9, max: 850, checkReadings: true };
const SIMULATED = { ...DEGREES, write: true, operating: true };

function measured(at: number): Point {
  return number({
    at,
    ...DEGREES,
    live: true,
    measures: {},
    faults: { 32767: "sensorShort", 32766: "sensorOpen" },
  });
}

function twoDigits(byte: number): string {
  return String(byte).padStart(2, "0");
}

function looksLikeSetup([sensor = 0, , output = 0]: readonly number[]): boolean {
  return toSigned(sensor) < 0 && toSigned(sensor) >= -SENSORS.length && toSigned(output) === -1;
}

export const tmu104v = defineModel({
  type: "tmu104v",
  title: "TMU104V",
  sampleWrite: { resetMax: true },
  options: { endSimulationOnClose: advanced(booleanField(true)) },
  signatures: [{ protocol: "rtu", probeReads: [{ span: holding(0, 11), expect: looksLikeSetup }] }],
  map: (options) => ({
    line: {
      baudRates: [4800, 9600, 19200],
      dataBits: [8],
      parities: ["even", "odd", "none"],
      stopBits: [1, 2],
      stopBitsWithoutParity: 2,
      factory: { baudRate: 9600, dataBits: 8, parity: "even", stopBits: 1 },
    },
    writeFunction: 16,
    faceplate: { also: ["minTemperature", "maxTemperature"] },
    groups: {
      process: {
        temperature: measured(9),
        minTemperature: measured(3),
        maxTemperature: measured(4),
        resetMin: command({ at: 3, word: 1 }),
        resetMax: command({ at: 4, word: 1 }),
      },
      setup: {
        sensorType: choice({
          at: 0,
          values: Object.fromEntries(SENSORS.map((sensor, index) => [-1 - index, sensor])),
          write: true,
          service: true,
        }),
        lineResistance: number({
          at: 1,
          scale: 0.1,
          unit: "Ω",
          min: 0,
          max: 99.9,
          checkReadings: true,
          named: { [-1]: "threeWire" },
          write: true,
          service: true,
        }),
        outputType: choice({ at: 2, values: { [-1]: "Pt100" }, write: true, service: true }),
        firmware: derived({
          kind: "text",
          at: 10,
          decode: ([word = 0]) => `${twoDigits(word & 0xff)}-${twoDigits(word >> 8)}`,
        }),
      },
      simulation: {
        simulated1: number({ at: 5, ...SIMULATED }),
        simulated2: number({ at: 6, ...SIMULATED }),
        simulated3: number({ at: 7, ...SIMULATED }),
        simulated4: number({ at: 8, ...SIMULATED }),
        simulation: outputMask({
          at: 9,
          outputs: 4,
          service: true,
          write: { normal: { value: [], restoreOnClose: options.endSimulationOnClose } },
        }),
      },
    },
  }),
});
