/**
 * The step that settles the temperature and the set point, and shows their live values. It ends an import, and is
 * also the short way with no table. It only reads from the instrument.
 */
import { messageOf } from "../../../../src/common/errors";
import { ROLES, type Role } from "../../../../src/maps/point";
import { formatAddress, formatCodes, parseCodes, parseInteger } from "../../../../src/maps/rows/cells";
import type { Codes } from "../../../../src/maps/builders";
import { isRead, type MapRow } from "../../../../src/maps/rows/map-row";
import { readRows, type RawRow } from "../../../../src/maps/rows/row";
import { isPlainObject } from "../../../../src/common/loose-values";
import { asText, button, el, notice, stopChangeEvents } from "../../dom";
import { text } from "../../strings";
import { readLive, type ReadRows } from "./trials";

/** The controls with which the user says where the temperature and the set point are. */
export interface RoleSource {
  title: string;
  hint: string;
  /** The label of the button that leaves the step without a change. */
  leave: string;
  /** The controls that apply to both roles. */
  common: HTMLElement[];
  controls: Record<Role, HTMLElement[]>;
  /**
   * Returns all rows of the map with the roles set, and what else that changes. Returns undefined while an answer is
   * missing, and throws if one is not valid.
   */
  propose(): { rows: RawRow[]; changes: string[] } | undefined;
}

const TYPING_DELAY_MS = 400;
const REFRESH_INTERVAL_MS = 2000;
const UNNAMED_FAULT = "sensorFault";

export function labelled(label: string, control: HTMLElement): HTMLElement {
  return el("label", "thermobus-part", el("span", {}, label), control);
}

/** Creates a drop-down list in which nothing is chosen at first. */
export function openSelect(choices: readonly (readonly [value: string, label: string])[]): HTMLSelectElement {
  return el(
    "select",
    {},
    new Option(text("import.step.choose"), ""),
    ...choices.map(([value, label]) => new Option(label, value)),
  );
}

/** Parses codes with names, or a plain list such as "32767, 0x8000". */
function faultCodesOf(typed: string): Codes {
  const codes = typed.split(/[\s,;]+/).filter(Boolean);
  const isPlainList = codes.every((code) => parseInteger(code) !== undefined);
  try {
    return parseCodes(isPlainList ? Object.fromEntries(codes.map((code) => [code, UNNAMED_FAULT])) : typed);
  } catch (error) {
    throw new Error(`${text("import.step.faults")}: ${messageOf(error)}`, { cause: error });
  }
}

/** Checks the rows that have a role, and the rows that those name. Other rows may still be unfinished. */
function checkedRoleRows(rows: readonly RawRow[]): MapRow[] {
  const named = rows.flatMap(({ role, decimalsFrom, faultIf }) => (role ? [decimalsFrom, faultIf] : []));
  const needed = rows.filter(({ role, name }) => role || (name && named.includes(name)));
  return readRows(needed, (index) => asText(needed[index]?.name));
}

export class RoleStep {
  readonly element = el("div", { className: "thermobus-preview thermobus-roles", tabIndex: -1 });
  private readonly faults = el("input", {
    type: "text",
    placeholder: "0x7FFF=open; 0x8000=short",
    autocomplete: "off",
  });
  private readonly values = { temperature: el("b", "thermobus-tried"), setpoint: el("b", "thermobus-tried") };
  private readonly places = {
    temperature: el("span", "thermobus-unit"),
    setpoint: el("span", "thermobus-unit"),
  };
  private readonly changes = notice("warning");
  private readonly problem = notice("problem");
  private readonly acceptButton: HTMLButtonElement;
  private rows: RawRow[] | undefined;
  /** The row whose fault codes the text box shows. */
  private temperatureName: unknown;
  private hasTypedFaults = false;
  private timer: number | undefined;
  /** Increases with each edit, so that values which were read for earlier settings are discarded. */
  private generation = 0;

  constructor(
    private readonly source: RoleSource,
    private readonly read: ReadRows,
    finish: (rows?: RawRow[]) => void,
  ) {
    this.acceptButton = button(text("import.accept"), "check", () => finish(this.rows));
    const sections = ROLES.map((role) => {
      const faults = role === "temperature" && labelled(text("import.step.faults"), this.faults);
      const section = el(
        "fieldset",
        "thermobus-question",
        el("legend", {}, text(`import.step.${role}`)),
        el("div", "thermobus-parts", ...source.controls[role], faults),
        faults && el("div", "thermobus-hint", text("import.step.faultsHint")),
        el("div", "thermobus-bar", this.values[role], this.places[role]),
      );
      section.dataset.role = role;
      return section;
    });
    this.element.append(
      el("b", {}, source.title),
      el("div", "thermobus-hint", source.hint),
      el("div", "thermobus-parts", ...source.common),
      ...sections,
      el("div", "thermobus-hint", text("import.step.compare")),
      this.changes,
      this.problem,
      el(
        "div",
        "thermobus-bar",
        this.acceptButton,
        button(text("import.step.readAgain"), "refresh", () => this.update()),
        button(source.leave, "times", () => finish()),
      ),
    );
    this.faults.oninput = () => (this.hasTypedFaults = this.faults.value.trim() !== "");
    this.element.addEventListener("input", () => this.update());
    stopChangeEvents(this.element);
    this.update();
  }

  private withFaults(rows: RawRow[]): RawRow[] {
    const temperature = rows.find(({ role }) => role === "temperature");
    if (!temperature) return rows;
    const { faults: own, ...rest } = temperature;
    const ownText = isPlainObject(own) ? formatCodes(own as Codes) : asText(own);
    if (temperature.name !== this.temperatureName && !this.hasTypedFaults) this.faults.value = ownText;
    this.temperatureName = temperature.name;
    const faults = faultCodesOf(this.faults.value);
    return rows.map((row) =>
      row === temperature ? { ...rest, ...(Object.keys(faults).length > 0 && { faults }) } : row,
    );
  }

  private update(): void {
    const generation = ++this.generation;
    clearTimeout(this.timer);
    this.rows = undefined;
    for (const line of [
      this.problem,
      this.changes,
      ...ROLES.flatMap((role) => [this.values[role], this.places[role]]),
    ])
      line.textContent = "";
    try {
      const proposal = this.source.propose();
      if (proposal) {
        const rows = this.withFaults(proposal.rows);
        const checked = checkedRoleRows(rows);
        this.rows = rows;
        this.changes.textContent = proposal.changes.join(" ");
        for (const { role, table, address } of checked)
          if (role)
            this.places[role].textContent = text("import.step.place", {
              table,
              address,
              hex: formatAddress(address),
            });
        this.timer = window.setTimeout(() => void this.showValues(checked, generation), TYPING_DELAY_MS);
      }
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
    this.acceptButton.disabled = !this.rows;
  }

  /** Reads and shows the values. It repeats only while the instrument replies, because a timeout delays the bus. */
  private async showValues(rows: MapRow[], generation: number): Promise<void> {
    const isCurrent = (): boolean => generation === this.generation && this.element.isConnected;
    let isAnswering = true;
    try {
      for (const row of rows) {
        if (!row.role || !isCurrent()) continue;
        const result = isRead(row) ? await readLive(row, rows, this.read) : undefined;
        if (isCurrent()) this.values[row.role].textContent = result?.text ?? text("access.write");
        isAnswering &&= result?.hasValues ?? true;
      }
    } catch (error) {
      if (!isCurrent()) return;
      for (const role of ROLES) this.values[role].textContent = "";
      this.problem.textContent = text("import.step.unread", { cause: messageOf(error) });
      return;
    }
    if (isAnswering && isCurrent())
      this.timer = window.setTimeout(() => void this.showValues(rows, generation), REFRESH_INTERVAL_MS);
    // A value that is no longer refreshed must not look live.
    else if (isCurrent()) this.problem.textContent = text("import.step.stopped");
  }
}
