import { plainFields, structuredFields } from "../../../src/device/config";
import { outputsOf } from "../../../src/device/outputs";
import type { WriteRights } from "../../../src/device/write/check";
import { readFieldOr, type RawConfig } from "../../../src/common/fields";
import { groupBy } from "../../../src/common/group-by";
import { isBlank, isPlainObject, looseNumber } from "../../../src/common/loose-values";
import { isReadable, type Range, type Readable } from "../../../src/maps/point";
import type { Model, RegisterMap } from "../../../src/maps/register-map";
import { choiceLabel, fullPointLabel } from "../../catalog";
import {
  kindsFor,
  knownRange,
  scaleFor,
  suggestedPoints,
  type Widget,
  type WidgetKind,
} from "../../dashboards/widgets";
import { mapOf } from "../device/node-map";
import { problemWith } from "../form/checks";
import { strings, text } from "../strings";

/** A widget, and the points whose outputs feed it. The status text has no points. */
export interface WiredWidget {
  widget: Widget;
  points: readonly Readable[];
}

const PLAIN_WIDGET = { unit: "", min: 0, max: 0, step: 1, choices: [], hasLegend: false };
/** A chart has only so many colours. */
const MAX_CURVES = 8;
const KIND_ORDER: readonly WidgetKind[] = ["gauge", "chart", "text", "field", "slider", "dropdown", "switch"];

/** The widgets that the user has ticked for one device node, and the limits that the user has added. */
export class WidgetChoice {
  readonly points: Readable[];
  hasStatus: boolean;
  /** The units that the running node reports. Some instruments tell their unit only when they are read. */
  units: Readonly<Record<string, string>> = {};
  /** The node's `limits` property, with the user's additions. */
  limits: Record<string, unknown>;
  private readonly map: RegisterMap;
  private readonly ticked = new Map<Readable, Set<WidgetKind>>();

  constructor(
    private readonly model: Model,
    private readonly node: RawConfig,
  ) {
    this.map = mapOf(model, node);
    this.points = [...this.map.points.values()].filter(isReadable);
    this.limits = isPlainObject(node.limits) ? node.limits : {};
    const outputs = outputsOf(node);
    this.hasStatus = !outputs.some(({ kind }) => kind === "status");
    for (const point of suggestedPoints(this.rights))
      if (!outputs.some((output) => output.point === point.name))
        this.ticked.set(point, new Set(this.kindsFor(point).filter((kind) => kind !== "slider")));
  }

  private get rights(): WriteRights {
    const { map, node } = this;
    const { readOnly, allowService } = plainFields(map);
    return {
      map,
      limits: readFieldOr(structuredFields(map).limits, this.limits) ?? new Map<string, Range>(),
      readOnly: readFieldOr(readOnly, node.readOnly) === true,
      allowService: readFieldOr(allowService, node.allowService) === true,
    };
  }

  /** Says why the widgets cannot be added yet, if that is so. */
  get problem(): string | undefined {
    const badLimits = problemWith("limits", structuredFields(this.map).limits, this.limits);
    if (badLimits) return badLimits;
    const unlimited = this.points.filter(
      (point) => this.needsRange(point) && this.unknownEnds(point).length > 0,
    );
    if (unlimited.length > 0)
      return text("widgets.needsLimits", { points: unlimited.map((each) => this.labelOf(each)).join(", ") });
    return this.widgets.length > 0 ? undefined : text("widgets.noneTicked");
  }

  /** The ticked widgets, with the status last. Points with the same unit share a chart. */
  get widgets(): WiredWidget[] {
    const status = {
      ...PLAIN_WIDGET,
      kind: "text",
      label: text("widgets.statusLabel"),
      isLong: true,
    } as const;
    const forPoints = KIND_ORDER.flatMap((kind) => {
      const points = this.pointsWith(kind);
      const keyOf = (point: Readable, index: number): string =>
        kind === "chart" ? `${this.unitOf(point)} ${Math.floor(index / MAX_CURVES)}` : point.name;
      const groups = groupBy(points.map((point, index) => [keyOf(point, index), point] as const));
      return [...groups.values()].flatMap((group) => this.wired(kind, group));
    });
    return [...forPoints, ...(this.hasStatus ? [{ widget: status, points: [] }] : [])];
  }

  labelOf(point: Readable): string {
    return fullPointLabel(strings, this.model.type, point);
  }

  unitOf({ name, unit }: Readable): string {
    return this.units[name] ?? unit ?? "";
  }

  kindsFor(point: Readable): WidgetKind[] {
    return kindsFor(this.rights, point);
  }

  isTicked(point: Readable, kind: WidgetKind): boolean {
    return this.ticked.get(point)?.has(kind) ?? false;
  }

  tick(point: Readable, kind: WidgetKind, isTicked: boolean): void {
    const kinds = this.ticked.get(point) ?? new Set();
    kinds[isTicked ? "add" : "delete"](kind);
    this.ticked.set(point, kinds);
  }

  needsRange(point: Readable): boolean {
    return this.isTicked(point, "field") || this.isTicked(point, "slider");
  }

  /** Returns the ends of a point's range that neither the map nor the limits give. */
  unknownEnds(point: Readable): (keyof Range)[] {
    const range = knownRange(this.rights, point);
    return (["min", "max"] as const).filter((end) => range[end] === undefined);
  }

  /** Returns a limit as it is stored or typed. */
  limitOf({ name }: Readable, end: keyof Range): unknown {
    const range = this.limits[name];
    return isPlainObject(range) ? range[end] : undefined;
  }

  setLimit({ name }: Readable, end: keyof Range, typed: string): void {
    const { [name]: before, ...others } = this.limits;
    const ends = { ...(isPlainObject(before) ? before : {}), [end]: looseNumber(typed) ?? typed };
    const given = Object.entries(ends).filter(([, value]) => !isBlank(value));
    this.limits = given.length > 0 ? { ...others, [name]: Object.fromEntries(given) } : others;
  }

  /** A field keeps an entry that was never sent, so it comes with a text that shows what the instrument holds. */
  private pointsWith(kind: WidgetKind): Readable[] {
    return this.points.filter(
      (point) => this.isTicked(point, kind) || (kind === "text" && this.isTicked(point, "field")),
    );
  }

  private wired(kind: WidgetKind, points: readonly Readable[]): WiredWidget[] {
    const [point] = points;
    if (!point) return [];
    const choices = (point.choices ?? []).map((value) => ({
      value,
      label: choiceLabel(strings, point.group, value),
    }));
    const hasLegend = points.length > 1;
    const label = hasLegend ? text("widgets.trend") : this.labelOf(point);
    const scale = scaleFor(this.rights, point);
    const isSmall = this.pointsWith(kind).length > 2;
    return [
      { widget: { kind, isSmall, label, unit: this.unitOf(point), ...scale, choices, hasLegend }, points },
    ];
  }
}
