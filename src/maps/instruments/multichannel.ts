import {
  advanced,
  choiceField,
  essential,
  ConfigError,
  numberField,
  readField,
  type Field,
} from "../../common/fields";
import { isBlank, isPlainObject } from "../../common/loose-values";
import { flag, number, scaleOf } from "../builders";
import type { Point } from "../point";
import { defineModel, holding, only8N1 } from "../register-map";
import { parameterRows } from "../rows/row-field";
import { rowPoints } from "../rows/row-points";
import { possibleReadings } from "../temperature";
import { decimalsField, MAX_DISPLAY_DECIMALS, SENSOR_OR_DECIMALS, temperatureUnit } from "./options";

const MAX_CHANNELS = 16;
const TEMPERATURES = 0x1000;
const OUTPUTS = 0x1100;
const ALARMS = 0x1200;

/** Overrides the decimals of single channels: `{ "3": 0 }` gives channel 3 none. A list starts at channel 1. */
const channelDecimals: Field<Readonly<Record<number, number>>> = {
  control: { kind: "perChannel", count: "channels", min: 0, max: MAX_DISPLAY_DECIMALS },
  fallback: {},
  parse(raw) {
    if (!isPlainObject(raw) && !Array.isArray(raw)) throw new Error('must look like { "3": 0 }');
    const first = Array.isArray(raw) ? 1 : 0;
    const channel = numberField({ min: 1, max: MAX_CHANNELS });
    const given = Object.entries(raw).filter(([, decimals]) => !isBlank(decimals));
    return Object.fromEntries(
      given.map(([key, decimals]) => [
        readField("channel", channel, first + Number(key)),
        readField(`for channel ${first + Number(key)}`, decimalsField(0), decimals),
      ]),
    );
  },
};

export const multichannel = defineModel({
  type: "multichannel",
  title: "Multichannel",
  sampleWrite: { setpoint1: 120 },
  options: {
    channels: numberField({ min: 1, max: MAX_CHANNELS, fallback: 1 }),
    decimals: decimalsField(1),
    temperatureUnit,
    channelDecimals: advanced(essential(channelDecimals)),
    blockRead: advanced(choiceField("auto", "on", "off")),
    countUnit: advanced(choiceField("registers", "bytes")),
    writeFunction: advanced(choiceField(6, 16)),
    parameters: parameterRows,
  },
  variants: [{ channels: 2 }],
  signatures: [
    {
      protocol: "rtu",
      ignoresUnknownRequests: true,
      probeReads: [
        { span: holding(TEMPERATURES + 1) },
        { span: holding(OUTPUTS + 1) },
        { span: holding(ALARMS) },
        // The values above fit many instruments, so an instrument that answers every address is not a sure match.
        { span: holding(0x7a00), expect: "absent", isOptional: true },
      ],
      async options(answers) {
        let channels = 0;
        for (let step = MAX_CHANNELS; step >= 1 && channels < MAX_CHANNELS; step /= 2) {
          if (await answers(holding(TEMPERATURES + channels + step))) channels += step;
        }
        return { channels: Math.max(1, channels) };
      },
    },
  ],
  map(options) {
    const perChannel = (of: string, point: (channel: number) => Point): Record<string, Point> =>
      Object.fromEntries(
        Array.from({ length: options.channels }, (_, index) => [
          `${of}${index + 1}`,
          { ...point(index + 1), live: true, channel: { of, number: index + 1 } },
        ]),
      );
    const groups = {
      temperatures: perChannel("temperature", (channel) =>
        number({
          at: TEMPERATURES + channel,
          scale: scaleOf(options.channelDecimals[channel] ?? options.decimals),
          unit: `°${options.temperatureUnit}`,
          measures: possibleReadings(options.temperatureUnit),
          faults: { 0x7fff: "overRange", 0x7f00: "underRange" },
        }),
      ),
      outputs: perChannel("output", (channel) => number({ at: OUTPUTS + channel, type: "uint16" })),
      alarms: perChannel("alarm", (channel) => flag({ at: ALARMS, bit: channel - 1, alarm: true })),
    };
    const clashing = options.parameters.find(({ name }) =>
      Object.values(groups).some((group) => name in group),
    );
    if (clashing)
      throw new ConfigError("parameters", `has a row named ${clashing.name}, which is a channel's own point`);
    // The manual reads one parameter in each request, and says nothing of the registers between them.
    const parameters = Object.entries(rowPoints(options.parameters, { live: false })).map(
      ([name, point]): [string, Point] => [name, { ...point, readAlone: true }],
    );
    const countsBytes = options.countUnit === "bytes";
    return {
      line: only8N1(1200, 2400, 4800, 9600),
      guard: 200,
      turnaround: 20,
      maxRead: options.blockRead === "off" ? 1 : MAX_CHANNELS,
      blocks: options.blockRead === "auto" ? "try" : "keep",
      identity: { decimals: options.decimals, temperatureUnit: options.temperatureUnit },
      quirks: { looseByteCount: true, countsBytes },
      writeFunction: options.writeFunction,
      firstReadHint: `Controllers differ in what a request counts: try the node's countUnit "${countsBytes ? "registers" : "bytes"}", under Advanced`,
      writeFunctionHint: `If no write ever works, try the node's writeFunction ${options.writeFunction === 6 ? 16 : 6}. If that fails too, use the controller's keypad`,
      faultHints: { outOfRange: SENSOR_OR_DECIMALS },
      groups: { ...groups, parameters: Object.fromEntries(parameters) },
    };
  },
});
