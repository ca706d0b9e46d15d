/** Words what is set inside each fold of a device's form, for the fold's title. */
import { outputsOf } from "../../../src/device/outputs";
import { nameList } from "../../../src/device/point-names";
import type { Field, Fields, RawConfig } from "../../../src/common/fields";
import { isBlank, isPlainObject, looseBoolean } from "../../../src/common/loose-values";
import { isReadable } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { asText } from "../dom";
import { isSet } from "../form/checks";
import { fieldText } from "../form/form";
import { text } from "../strings";
import { labelOfPoint, labelOfPoints, labelsOfPoints } from "./point-label";

const MAX_LISTED = 6;

function listOf(items: readonly string[]): string {
  const rest = items.length > MAX_LISTED ? [`… (${items.length})`] : [];
  return [...items.slice(0, MAX_LISTED), ...rest].join(" · ") || text("device.folds.none");
}

function entriesOf(value: unknown): [string, unknown][] {
  return Object.entries(isPlainObject(value) ? value : {});
}

function rangeOf(range: unknown): string {
  const { min, max } = isPlainObject(range) ? range : {};
  if (isBlank(min)) return `≤ ${asText(max)}`;
  return isBlank(max) ? `≥ ${asText(min)}` : `${asText(min)} … ${asText(max)}`;
}

export class FoldNotes {
  constructor(
    private readonly type: string,
    private readonly map: RegisterMap,
    private readonly config: RawConfig,
  ) {}

  /** The note for a fold that holds one property. */
  ofProperty(name: string): string {
    const value = this.config[name];
    if (typeof value === "string" && !isBlank(value)) return value;
    return name === "line" && entriesOf(value).length === 0 ? text("device.asBus") : listOf(this.items(name));
  }

  /** The note for a fold of rows. It has the settings that are not at their default, and those in `always`. */
  ofRows(fields: Fields, always: readonly string[] = []): string {
    const shown = Object.entries(fields).filter(
      ([name, field]) => always.includes(name) || isSet(field, this.config[name]),
    );
    return shown.length > 0
      ? listOf(shown.map(([name, field]) => this.setting(name, field)))
      : text("device.folds.defaults");
  }

  ofOutputs(): string {
    return listOf(
      outputsOf(this.config).flatMap(({ kind, point }) => {
        if (point !== undefined) return labelOfPoint(this.map, this.type, point);
        return kind === "status" ? text("ports.status") : [];
      }),
    );
  }

  private setting(name: string, { control, fallback }: Field<unknown>): string {
    const textOf = (part: string): string | undefined => fieldText(`models.${this.type}`, name, part);
    const value = isBlank(this.config[name]) ? fallback : this.config[name];
    const label = textOf("label") ?? name;
    if (typeof value === "object" || value === true) return label;
    if (value === false) return `${label}: ${text("device.folds.off")}`;
    const unit = control.kind === "number" ? control.unit : undefined;
    if (unit) return `${label} ${asText(value)} ${unit}`;
    return `${label}: ${textOf(`choices.${asText(value)}`) ?? asText(value)}`;
  }

  private items(property: string): string[] {
    const { map, type } = this;
    const value = this.config[property];
    const rows = Array.isArray(value) ? value.filter(isPlainObject) : [];
    const names = nameList(value) ?? [];
    const byPoint = (describe: (entry: unknown) => string): string[] =>
      entriesOf(value).map(([name, entry]) => `${labelOfPoint(map, type, name)} ${describe(entry)}`);
    switch (property) {
      case "points": {
        const count = [...map.points.values()].filter(isReadable).length;
        return names.length > 0 ? labelsOfPoints(map, type, names) : [text("device.folds.all", { count })];
      }
      case "operate":
        return labelsOfPoints(map, type, names);
      case "limits":
        return byPoint(rangeOf);
      case "safe":
      case "beforeWrite":
        return byPoint((entry) => `= ${asText(entry)}`);
      case "watch":
        return rows.map(({ point, trip }) => {
          const label = labelOfPoints(map, type, point);
          return looseBoolean(trip) ? text("device.folds.trips", { point: label }) : label;
        });
      case "labels":
        return entriesOf(value).map(([, label]) => asText(label));
      case "line":
        return entriesOf(value).map(([name, given]) => {
          const choice = fieldText("", name, `choices.${asText(given)}`) ?? asText(given);
          return `${text(`fields.${name}.label`)}: ${choice}`;
        });
      default:
        return rows.map(({ name }) => labelOfPoint(map, type, asText(name)));
    }
  }
}
