/** Converts a user's rows to points. */
import { looseNumber } from "../../common/loose-values";
import { isBitTable } from "../../protocol/request";
import { choice, flag, number, scaleOf } from "../builders";
import type { Dependency, Point, Range, Value, WriteRule } from "../point";
import { isNamedAsMeasured } from "../faceplate";
import { ABSOLUTE_ZERO, temperatureScaleOf } from "../temperature";
import { text } from "../text";
import { MAX_DECIMALS } from "./columns";
import { faultFlagsFrom, isRead, widthOf, type MapRow } from "./map-row";
import { isOperatingName } from "./operating";

/** Matches the name of a difference between temperatures, which can be below absolute zero. */
const DIFFERENCE = /deviation|diff|delta|offset|error|abweichung|偏差/i;

/**
 * Returns the possible readings, if the row is a measured temperature. One below absolute zero is an instrument's code
 * for a broken sensor.
 */
function measuredRangeOf({ name, unit, role, write }: MapRow): Range | undefined {
  const scale = temperatureScaleOf(unit);
  if (role === "temperature") return { min: ABSOLUTE_ZERO[scale ?? "F"] };
  if (write || role || DIFFERENCE.test(name)) return undefined;
  // Differences are often given in K.
  if (scale && scale !== "K") return { min: ABSOLUTE_ZERO[scale] };
  return isNamedAsMeasured({ name, kind: "number", unit }) ? {} : undefined;
}

function buildPoint(given: MapRow): Point {
  const { address: at, type, values, bit, bits, length = 1, ...row } = given;
  if (type === "string") return text({ ...row, at, length });
  const bitField =
    bits === undefined ? { bit } : { mask: (2 ** bits - 1) << (bit ?? 0), isSigned: type === "int16" };
  const spec = {
    ...row,
    ...bitField,
    at,
    type: type === "bit" ? undefined : type,
    write: row.write && (bits === undefined || { sharesRegister: true }),
  };
  if (values) return choice({ ...spec, values, takesCodes: true });
  return type === "bit" ? flag(spec) : number({ ...spec, measures: measuredRangeOf(given) });
}

/** Describes everything that decides which register a value is written to, and how the value is encoded. */
function layoutOf(row: MapRow): string {
  const { table, address, type, bit, bits, length, scale = 1, offset, unit, decimalsFrom } = row;
  const parts = {
    bit,
    bits,
    length,
    wordOrder: row.wordOrder === "little" && widthOf(row) > 1 ? row.wordOrder : undefined,
    byteOrder: row.byteOrder === "little" ? row.byteOrder : undefined,
    scale: scale === 1 ? undefined : scale,
    offset,
    unit,
    decimalsFrom,
    writeAddress: row.writeAddress,
  };
  const given = Object.entries(parts).filter(([, value]) => value !== undefined);
  return [`${table} ${address}`, type, ...given.map((entry) => entry.join(" "))].join(", ");
}

/** Moves a row's writes to its `writeAddress`. */
function writtenElsewhere(
  rule: WriteRule,
  address: number,
  { table, values, writeCodes }: MapRow,
): WriteRule {
  if (!writeCodes) return { ...rule, address, table: isBitTable(table) ? "coil" : "holding" };
  const codes = new Map(
    Object.entries(writeCodes).map(([name, code]): [Value, number] => [
      values ? name : name === "true",
      code,
    ]),
  );
  const parse = (input: unknown): Value => {
    const value = rule.parse(input);
    if (!codes.has(value)) throw new Error(`has a code to write only for ${[...codes.keys()].join(", ")}`);
    return value;
  };
  return { table: "holding", address, codes, parse };
}

function dependencyOf({ decimalsFrom, faultIf }: MapRow, rows: readonly MapRow[]): Dependency | undefined {
  const flags = faultFlagsFrom(faultIf, rows).reverse();
  const on = decimalsFrom === undefined ? flags : [decimalsFrom, ...flags];
  if (on.length === 0) return undefined;
  return {
    on,
    onlyForReadings: true,
    refine(values) {
      const set = flags.find((name) => values[name] !== false);
      if (set === undefined) return {};
      return { fault: values[set] === true ? set : "unknownCode" };
    },
  };
}

/** For a row that holds the instrument's temperature unit: its value while that is the unit of the temperature's row. */
function expectedUnitOf({ name, type, values }: MapRow, rows: readonly MapRow[]): Value | undefined {
  if (name !== "celsius" && name !== "temperatureUnit") return undefined;
  const scale = temperatureScaleOf(rows.find(({ role }) => role === "temperature")?.unit);
  if (!scale) return undefined;
  if (name === "celsius") return type === "bit" && !values ? scale === "C" : undefined;
  return Object.values(values ?? {}).find((unit) => temperatureScaleOf(unit) === scale);
}

function pointOf(row: MapRow, rows: readonly MapRow[], isLiveByDefault: boolean): Point {
  const live = row.live ?? (isLiveByDefault || row.role === "temperature");
  const point = {
    ...buildPoint({ ...row, live }),
    depends: dependencyOf(row, rows),
    expectedUnit: expectedUnitOf(row, rows),
  };
  if (!isRead(row)) {
    const write = point.write && {
      ...point.write,
      once: row.command,
      neverMerged: true,
      count: widthOf(row),
    };
    return { ...point, read: undefined, write };
  }
  const { writeAddress, keepAlive } = row;
  const write =
    point.write && writeAddress !== undefined
      ? writtenElsewhere(point.write, writeAddress, row)
      : point.write;
  return {
    ...point,
    write: write && { ...write, keepAliveMs: keepAlive },
    layout: layoutOf(row),
    operating: live || (row.role ?? row.writeCodes ?? keepAlive) !== undefined || isOperatingName(row.name),
  };
}

/** Builds a point that takes any number as it is. The number is rounded when the decimals have been read. */
function withVariableDecimals(row: MapRow, source: MapRow, build: (row: MapRow) => Point): Point {
  const variants = Array.from({ length: MAX_DECIMALS + 1 }, (_, decimals) =>
    build({ ...row, scale: scaleOf(decimals) }),
  );
  const point = build(row);
  const { write } = point;
  return {
    ...point,
    step: undefined,
    write: write && { ...write, parse: (input) => looseNumber(input) ?? write.parse(input) },
    decimals: { source: { ...build(source), name: source.name, group: "map" }, variants },
  };
}

export function rowPoints(rows: readonly MapRow[], { live }: { live: boolean }): Record<string, Point> {
  const build = (row: MapRow): Point => pointOf(row, rows, live);
  return Object.fromEntries(
    rows.map((row) => {
      const source = row.decimalsFrom && rows.find(({ name }) => name === row.decimalsFrom);
      return [row.name, source ? withVariableDecimals(row, source, build) : build(row)];
    }),
  );
}
