import { readFields, type Fields, type RawConfig, type Settings } from "../common/fields";
import type { Quirks } from "../protocol/framing";
import type { Line, Parity } from "../protocol/line";
import type { Protocol, Span } from "../protocol/request";
import type { NamedPoint, Point } from "./point";

/** The line settings that an instrument supports. */
export interface SupportedLineSettings {
  baudRates: readonly number[];
  dataBits: readonly Line["dataBits"][];
  parities: readonly Parity[];
  stopBits: readonly Line["stopBits"][];
  /** The number of stop bits that the instrument uses by default when parity is off. */
  stopBitsWithoutParity?: Line["stopBits"];
  /** The settings that a new instrument has, if its manual names them. */
  factory?: Line;
}

interface MapTraits {
  protocol: Protocol;
  addresses: { min: number; max: number; none?: boolean };
  /** The supported line settings. Absent if they are not known. */
  line?: SupportedLineSettings;
  /** How long to wait for a reply, in milliseconds. */
  timeout: number;
  /** The guard time: the pause that the instrument needs between a reply and the next request, in milliseconds. */
  guard: number;
  /** How long the instrument takes to start its reply, in milliseconds. The simulator waits this long. */
  turnaround: number;
  maxRead: number;
  /** The Modbus function code for writes. Function 23 writes and reads back in one transaction. */
  writeFunction: 6 | 16 | 23;
  /**
   * What to do when a block read fails. `split` divides a block that is refused. `try` is for an instrument whose
   * block reads are undocumented: it uses single reads until they have agreed with a block, and after any failure.
   * `keep` changes nothing.
   */
  blocks: "split" | "try" | "keep";
  /** The block that is read whichever points are wanted, unless the instrument refuses it. */
  wholeBlock?: Span;
  /** Some points are absent on some types of the instrument. */
  hasSections?: boolean;
  /** Holding registers that have no point, but that a block read may include. */
  reserved?: readonly number[];
  /** The largest gap of unmapped registers that a block read may include. */
  maxGap?: number;
  quirks?: Quirks;
  /** The node options that decide what the settings mean, such as `decimals`. A backup must match them. */
  identity?: Readonly<Record<string, string | number>>;
  /** The points that decide what the settings mean, such as the temperature unit. A backup must match them too. */
  identifiedBy?: readonly string[];
  /** Writes go to non-volatile memory where a point allows that, unless the message says otherwise. */
  persist?: boolean;
  /** The cause and remedy for each exception code that is not a standard Modbus code. */
  exceptionMessages?: Readonly<Record<number, string>>;
  /** Tells the user what else to try if the instrument has never given a value. */
  firstReadHint?: string;
  /** Tells the user what else to try if the instrument refuses the write function, or does not answer it. */
  writeFunctionHint?: string;
  /** The remedy for each fault code that an option of the node can cure. */
  faultHints?: Readonly<Record<string, string>>;
  /** Tells the user what to check when the instrument acknowledges a write but does not apply it. */
  notAppliedHint?: string;
  /** What the panel shows: the set point, if it has an unusual name, and further points that give the state. */
  faceplate?: { setpoint?: string; also?: readonly string[] };
  /** Its set point cools. So it needs no safe value, and the scan list wires no program to it. */
  isChiller?: boolean;
  /** A description of each alarm code. */
  alarmDescriptions?: Readonly<Record<string, string>>;
}

export interface RegisterMap extends MapTraits {
  points: ReadonlyMap<string, NamedPoint>;
}

type MapSpec = Partial<MapTraits> & { groups: Record<string, Record<string, Point>> };

const DEFAULTS: MapTraits = {
  protocol: "rtu",
  addresses: { min: 1, max: 247 },
  timeout: 500,
  guard: 0,
  turnaround: 15,
  maxRead: 125,
  writeFunction: 6,
  blocks: "split",
};

/** One read that helps a scan to identify an instrument. */
export interface ProbeRead {
  span: Span;
  /**
   * The expected result. `absent` means that the read must be refused or ignored. A function checks the register
   * values. By default, any values match.
   */
  expect?: "absent" | ((words: readonly number[]) => boolean);
  /** If this read does not match, the model is still a candidate. */
  isOptional?: boolean;
}

/** How a scan recognises an instrument, by reading only. */
export interface Signature {
  protocol: Protocol;
  probeReads: readonly [ProbeRead, ...ProbeRead[]];
  /** The instrument may not answer unknown requests, so a scan must send the first probe read to every address. */
  ignoresUnknownRequests?: boolean;
  /** Finds options for the node, with further reads if necessary. */
  options?: (answers: (span: Span) => Promise<boolean>) => Promise<RawConfig> | RawConfig;
}

/** A kind of instrument: its options, and the register map they lead to. */
export interface Model {
  /** The node type without "thermobus-". */
  type: string;
  title: string;
  options: Fields;
  signatures: readonly Signature[];
  /** The sets of options whose maps each get a table in the docs. */
  variants: readonly RawConfig[];
  /** An example payload for the node's help. */
  sampleWrite: RawConfig;
  /** Builds the register map for a node's options. Throws a ConfigError for an invalid option. */
  mapFor(config: RawConfig): RegisterMap;
}

interface ModelSpec<F extends Fields>
  extends Pick<Model, "type" | "title" | "sampleWrite">, Partial<Pick<Model, "signatures" | "variants">> {
  options: F;
  map(options: Settings<F>): MapSpec;
}

/** How many sets of options a model keeps its map for. The editor tries many, so the number is limited. */
const MAX_SHARED_MAPS = 8;

export function defineModel<F extends Fields>(spec: ModelSpec<F>): Model {
  const { type, title, sampleWrite, options, signatures = [], variants = [{}] } = spec;
  // Nodes with the same options share one map, which is the largest part of a device in memory.
  const sharedMaps = new Map<string, RegisterMap>();
  return {
    type,
    title,
    sampleWrite,
    options,
    signatures,
    variants,
    mapFor(config) {
      const settings = readFields(options, config);
      const key = JSON.stringify(Object.keys(options).map((name) => config[name]));
      const shared = sharedMaps.get(key);
      if (shared) return shared;
      const { groups, ...traits } = spec.map(settings);
      const points = Object.entries(groups).flatMap(([group, members]) =>
        Object.entries(members).map(([name, point]): [string, NamedPoint] => [
          name,
          { ...point, name, group },
        ]),
      );
      const map = { ...DEFAULTS, ...traits, points: new Map(points) };
      if (sharedMaps.size >= MAX_SHARED_MAPS) sharedMaps.clear();
      sharedMaps.set(key, map);
      return map;
    },
  };
}

/** Finds a point by its name, or by its role. No other point can have the name of a role that is in use. */
export function findPoint({ points }: RegisterMap, name: string): NamedPoint | undefined {
  return points.get(name) ?? [...points.values()].find(({ role }) => role === name);
}

export function onlyWrites({ points }: RegisterMap): boolean {
  return ![...points.values()].some(({ read }) => read);
}

export function holding(address: number, count = 1): Span {
  return { table: "holding", address, count };
}

export function only8N1(...baudRates: number[]): SupportedLineSettings {
  return { baudRates, dataBits: [8], parities: ["none"], stopBits: [1] };
}
