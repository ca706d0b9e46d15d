/** Offers the register maps that come with Thermobus, in the custom node's form. */
import deltaDtb from "../../../maps/delta-dtb.json";
import eurotherm3200 from "../../../maps/eurotherm-3200.json";
import omronE5cc from "../../../maps/omron-e5cc.json";
import type { RawConfig } from "../../../src/common/fields";
import type { RawRow } from "../../../src/maps/rows/row";
import { el } from "../dom";
import { text } from "../strings";

export interface ReadyMap {
  title: string;
  /** The node's properties that the controller needs. */
  node: RawConfig;
  rows: RawRow[];
}

const READY_MAPS: Record<string, ReadyMap> = { deltaDtb, omronE5cc, eurotherm3200 };

/** Returns the form's row with the list of maps. Below the list, it says what the chosen controller needs. */
export function readyMapPicker(use: (map: ReadyMap) => void): HTMLElement {
  const hint = el("div", "thermobus-hint", text("readyMaps.hint"));
  const picker = el(
    "select",
    { id: "thermobus-ready-map" },
    new Option(text("readyMaps.choose"), ""),
    ...Object.entries(READY_MAPS).map(([key, { title }]) => new Option(title, key)),
  );
  picker.onchange = () => {
    const map = READY_MAPS[picker.value];
    hint.textContent = map
      ? `${text(`readyMaps.notes.${picker.value}`)} ${text("readyMaps.untried")}`
      : text("readyMaps.hint");
    if (map) use(structuredClone(map));
  };
  return el(
    "div",
    "form-row thermobus-row",
    el("label", { htmlFor: picker.id }, text("readyMaps.label")),
    el("div", "thermobus-control", picker),
    hint,
  );
}
