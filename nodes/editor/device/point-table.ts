import { nameList } from "../../../src/device/point-names";
import type { Reading } from "../../../src/device/reading";
import { isEnvReference } from "../../../src/common/fields";
import { startingPoints } from "../../../src/maps/faceplate";
import { isReadable, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { accessKey, pointLabel, rangeText } from "../../catalog";
import { el, collapsible, iconButton, notice } from "../dom";
import { PagedList } from "../paged-list";
import { strings, text } from "../strings";
import type { DeployedNode } from "./deployed-node";
import { showPointValue } from "./point-value";
import { pointWriteControl } from "./point-write-control";

/** With more points than this, only the first group starts expanded. */
const MANY_POINTS = 24;

function factsOf(point: NamedPoint): string {
  const isListTooLong = (point.choices?.length ?? 0) > 6;
  const range = [isListTooLong ? "" : rangeText(point), point.unit].filter(Boolean).join(" ");
  return [range, text(accessKey(point))].filter(Boolean).join(" · ");
}

/** Edits the `points` property. The map's points are shown in groups, each with a checkbox and its present value. */
export class PointTable {
  readonly element = el("div");
  private readonly groups = el("div");
  private readonly noneChosen = notice("warning");
  private readonly valueCells = new Map<string, HTMLElement>();
  private readonly openGroups = new Map<string, boolean>();
  private map: RegisterMap | undefined;
  private reading: Reading | undefined;
  /** The names of the chosen points. Undefined means all points. */
  private chosen: Set<string> | undefined;
  private isEdited = false;
  /** Whether the ticks are still those of a new node. They then follow the map, such as its number of channels. */
  private followsMap: boolean | undefined;
  private isMapKnown = false;
  private readonly repaints = new Map<string, () => void>();

  constructor(
    private readonly type: string,
    private readonly stored: unknown,
    private readonly deployed: DeployedNode,
  ) {
    deployed.changed.on(() => this.element.classList.toggle("thermobus-writable", deployed.canWrite));
    const names = isEnvReference(stored) ? [] : (nameList(stored) ?? []);
    this.chosen = names.length > 0 ? new Set(names) : undefined;
    this.element.append(this.groups, this.noneChosen);
  }

  /** Returns the chosen names. An empty list means all points, so that points added later are reported too. */
  value(): unknown {
    if (!this.isEdited && isEnvReference(this.stored)) return this.stored;
    const chosen = this.chosen ?? new Set<string>();
    // While the map is incomplete, names that are not in it are kept.
    return this.isMapKnown ? this.readableNames().filter((name) => chosen.has(name)) : [...chosen];
  }

  setMap(map: RegisterMap, isKnown: boolean): void {
    this.isMapKnown = isKnown;
    this.followsMap ??= isKnown && this.hasOnly(startingPoints(map));
    if (this.followsMap && isKnown) this.chosen = new Set(startingPoints(map));
    if (map === this.map) return;
    this.map = map;
    this.valueCells.clear();
    this.repaints.clear();
    const points = [...map.points.values()];
    const groups = [...new Set(points.map(({ group }) => group))];
    const hasManyPoints = points.length > MANY_POINTS;
    this.groups.replaceChildren(
      ...groups.map((group, index) =>
        this.group(
          group,
          points.filter((point) => point.group === group),
          index === 0 || !hasManyPoints,
        ),
      ),
    );
    this.repaint();
    this.showValues(this.reading);
  }

  showValues(reading: Reading | undefined): void {
    this.reading = reading;
    for (const [name, cell] of this.valueCells) showPointValue(cell, name, reading);
  }

  private hasOnly(names: readonly string[]): boolean {
    return this.chosen?.size === names.length && names.every((name) => this.chosen?.has(name));
  }

  private readableNames(points: Iterable<NamedPoint> = this.map?.points.values() ?? []): string[] {
    return [...points].filter(isReadable).map(({ name }) => name);
  }

  private group(group: string, points: NamedPoint[], startsOpen: boolean): HTMLElement {
    const title = text(`groups.${group}`);
    const [first] = points;
    const body = first?.channel
      ? [
          el(
            "div",
            "thermobus-hint",
            el("code", {}, `${first.channel.of}1…${points.length}`),
            ` · ${factsOf(first)}`,
          ),
          el(
            "div",
            `thermobus-channels${points.some(({ label }) => label) ? " thermobus-labelled" : ""}`,
            ...points.map((point) => this.entry(point, point.label ?? String(point.channel?.number))),
          ),
        ]
      : this.paged(points);
    const heading = [
      this.checkbox(`group ${group}`, this.readableNames(points), title),
      title,
      el("span", "thermobus-count", String(points.length)),
    ];
    const details = collapsible(heading, this.openGroups.get(group) ?? startsOpen, ...body);
    details.ontoggle = () => this.openGroups.set(group, details.open);
    return details;
  }

  private paged(points: NamedPoint[]): HTMLElement[] {
    const entries = el("div");
    const list = new PagedList<NamedPoint>({
      textOf: ({ name, label }) => `${name} ${label ?? ""}`,
      render: (page) => {
        entries.replaceChildren(...page.map((point) => this.entry(point)));
        this.repaint();
        this.showValues(this.reading);
      },
    });
    list.show(points);
    return [list.element, entries];
  }

  private entry(point: NamedPoint, shortLabel?: string): HTMLElement {
    const label = pointLabel(strings, this.type, point);
    const value = el("span", "thermobus-value");
    this.valueCells.set(point.name, value);
    const facts = el(
      "span",
      "thermobus-facts",
      label !== point.name && el("code", {}, `${point.name} · `),
      factsOf(point),
    );
    const row = el(
      "label",
      "thermobus-point",
      this.checkbox(`point ${point.name}`, this.readableNames([point]), label),
      el("span", {}, shortLabel ?? label),
      value,
      !shortLabel && facts,
    );
    row.dataset.point = point.name;
    if (shortLabel) return row;
    const holder = el("div", "thermobus-point-holder", row);
    if (!point.write) return holder;
    const open = iconButton(text("setup.open", { label }), "pencil", () => {
      const entry = holder.querySelector(".thermobus-entry");
      if (entry) entry.remove();
      else
        holder
          .appendChild(pointWriteControl(point, label, this.deployed))
          .querySelector<HTMLElement>("input, select")
          ?.focus();
    });
    holder.append(open);
    return holder;
  }

  private checkbox(key: string, names: string[], ariaLabel: string): HTMLElement {
    const box = el("input", { type: "checkbox", ariaLabel, disabled: names.length === 0 });
    box.onchange = () => {
      const all = this.readableNames();
      const chosen = this.chosen ?? new Set(all);
      for (const name of names) chosen[box.checked ? "add" : "delete"](name);
      this.chosen = all.every((name) => chosen.has(name)) ? undefined : chosen;
      this.isEdited = true;
      this.followsMap = false;
      this.repaint();
    };
    this.repaints.set(key, () => {
      const ticked = names.filter((name) => this.chosen?.has(name) ?? true).length;
      box.checked = ticked > 0 && ticked === names.length;
      box.indeterminate = ticked > 0 && ticked < names.length;
    });
    return box;
  }

  private repaint(): void {
    for (const repaint of this.repaints.values()) repaint();
    const isNone = this.chosen !== undefined && !this.readableNames().some((name) => this.chosen?.has(name));
    this.noneChosen.textContent = isNone && this.isMapKnown ? text("device.noneChosen") : "";
  }
}
