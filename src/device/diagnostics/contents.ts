/** Gathers what a diagnostics file says about one instrument, with everything private left out. */
import type { Bus } from "../../bus/bus";
import type { LoggedFrame } from "../../bus/frame-log";
import type { RawConfig } from "../../common/fields";
import { looseNumber } from "../../common/loose-values";
import type { Model, RegisterMap } from "../../maps/register-map";
import type { Protocol, Unit } from "../../protocol/request";
import { devicesOn } from "../device";
import type { Reading } from "../reading";
import { fileFrames, type FrameRules } from "./file-frames";
import { nodeSettingsForFile, unlocksOf } from "./file-settings";
import type { FileFrame } from "./format";
import { PublicPoints, type NodeView } from "./public-points";

type StationName = { protocol: Protocol; unit: Unit };

function mapIfValid(model: Model, raw: RawConfig): RegisterMap | undefined {
  try {
    return model.mapFor(raw);
  } catch {
    return undefined;
  }
}

export class FileContents {
  private readonly maps: { whole: RegisterMap; public: RegisterMap } | undefined;
  private readonly station: StationName | undefined;
  private readonly publicByStation = new Map<string, PublicPoints>();

  /** `raw` is a device node's properties, valid or not. `bus` is absent if the node has no usable bus. */
  constructor(
    private readonly model: Model,
    private readonly raw: RawConfig,
    private readonly bus: Bus | undefined,
  ) {
    const whole = mapIfValid(model, raw);
    if (!whole) return;
    this.station = { protocol: whole.protocol, unit: looseNumber(raw.address) ?? "none" };
    const known = new PublicPoints([{ map: whole, unlocks: unlocksOf(raw) }, ...this.viewsAt(this.station)]);
    this.publicByStation.set(this.keyOf(this.station), known);
    const points = new Map([...whole.points].filter(([, point]) => known.has(point)));
    this.maps = { whole, public: { ...whole, points } };
  }

  get node(): RawConfig {
    return nodeSettingsForFile(this.model, this.raw, this.maps);
  }

  isOwn(station: StationName): boolean {
    return this.station !== undefined && this.keyOf(station) === this.keyOf(this.station);
  }

  /** Returns the entries of `byPoint` that belong to public points. */
  ofPublicPoints<T>(byPoint: Record<string, T>): Record<string, T> {
    return Object.fromEntries(Object.entries(byPoint).filter(([name]) => this.maps?.public.points.has(name)));
  }

  reading({ values, units, faults }: Reading): Reading {
    return { values: this.ofPublicPoints(values), units: this.ofPublicPoints(units), faults };
  }

  frames(frames: readonly LoggedFrame[]): FileFrame[] {
    const rules: FrameRules = {
      isGateway: this.bus?.isGateway ?? false,
      isOwn: (station) => this.isOwn(station),
      publicAt: (station) => this.publicAt(station),
      map: this.maps?.public,
    };
    return fileFrames(frames, [...frames, ...(this.bus?.frameLog.frames ?? [])], rules);
  }

  private keyOf({ protocol, unit }: StationName): string {
    return `${this.bus?.isGateway ? "modbus" : protocol} ${unit}`;
  }

  private viewsAt(station: StationName): NodeView[] {
    return [...(this.bus ? devicesOn(this.bus) : [])]
      .filter(({ config, address }) => {
        return this.keyOf({ protocol: config.map.protocol, unit: address }) === this.keyOf(station);
      })
      .map(({ config }) => ({ map: config.map, unlocks: config.beforeWrite.map(({ point }) => point.name) }));
  }

  private publicAt(station: StationName): PublicPoints {
    const known = this.publicByStation.get(this.keyOf(station)) ?? new PublicPoints(this.viewsAt(station));
    this.publicByStation.set(this.keyOf(station), known);
    return known;
  }
}
