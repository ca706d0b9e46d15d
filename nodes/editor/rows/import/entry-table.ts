import type { ImportEntry, Inspection } from "../../../../src/maps/inspect/report";
import type { MapRow } from "../../../../src/maps/rows/map-row";
import { button, rowOfCells, el } from "../../dom";
import { PagedList } from "../../paged-list";
import { text } from "../../strings";
import { correctButton } from "./cell-editor";
import { topicOf } from "./question-list";

const COLUMNS = ["name", "address", "table", "type", "scale", "unit"] as const;

function typeText({ type, bit, bits, length, wordOrder, byteOrder }: MapRow): string {
  const position = bit === undefined ? length : bits ? `${bit}–${bit + bits - 1}` : bit;
  return [type, position, wordOrder === "little" && "⇄16", byteOrder === "little" && "⇄8"]
    .filter((part) => part !== undefined && part !== false)
    .join(" ");
}

function accessText({ write, read, command, min, max }: MapRow): string {
  const access = text(
    `access.${command ? "command" : read === false ? "write" : write ? "readWrite" : "read"}`,
  );
  return write && (min ?? max) !== undefined ? `${access}, ${min ?? ""} … ${max ?? ""}` : access;
}

/** Puts the text that may state a scale under the row's name. */
function withRemark(tableRow: HTMLElement, { remark }: ImportEntry): HTMLElement {
  if (remark !== undefined)
    tableRow.children[1]?.append(el("div", { className: "thermobus-remark", title: remark }, remark));
  return tableRow;
}

/** Shows the file's rows for the user to filter and tick. All rows are ticked at first. */
export class EntryTable {
  readonly element: HTMLElement;
  private readonly body = el("tbody");
  /** The ticks, keyed by row number in the file, so that they are kept when the user answers a question. */
  private readonly ticks = new Map<number, boolean>();
  private isTickedByDefault = true;
  private inspection: Pick<Inspection, "rows" | "entries"> = { rows: [], entries: [] };
  private readonly list = new PagedList<ImportEntry>({
    size: 15,
    textOf: (entry) =>
      [entry.name, entry.written, this.rowOf(entry)?.unit, this.rowOf(entry)?.label].join(" "),
    render: (page) =>
      this.body.replaceChildren(...page.map((entry) => withRemark(this.tableRow(entry), entry))),
  });

  constructor(
    private readonly ticked: () => void,
    private readonly correct: (row: number) => void,
  ) {
    const headings = [
      el("th", "thermobus-column-row", text("import.row")),
      ...COLUMNS.map((column) => el("th", `thermobus-column-${column}`, text(`rows.columns.${column}`))),
      el("th", "thermobus-column-access", text("import.roles.access")),
      el("th", "thermobus-column-number"),
    ];
    this.element = el(
      "div",
      {},
      el(
        "div",
        "thermobus-bar",
        button(text("import.tickAll"), "check-square-o", () => this.tickMatching(true)),
        button(text("import.tickNone"), "square-o", () => this.tickMatching(false)),
        this.list.element,
      ),
      el(
        "table",
        "thermobus-table thermobus-fitted thermobus-entries",
        el("thead", {}, el("tr", {}, ...headings)),
        this.body,
      ),
    );
  }

  get chosen(): ImportEntry[] {
    return this.inspection.entries.filter((entry) => this.isTicked(entry));
  }

  get chosenRows(): MapRow[] {
    return this.chosen.flatMap((entry) => this.rowOf(entry) ?? []);
  }

  private rowOf({ index }: ImportEntry): MapRow | undefined {
    return this.inspection.rows[index ?? -1];
  }

  show(inspection: Inspection): void {
    this.inspection = inspection;
    this.element.hidden = inspection.entries.length === 0;
    this.list.show(inspection.entries);
  }

  private isTicked({ row }: ImportEntry): boolean {
    return this.ticks.get(row) ?? this.isTickedByDefault;
  }

  private tickMatching(isTicked: boolean): void {
    const { matching } = this.list;
    if (matching.length === this.inspection.entries.length) this.isTickedByDefault = isTicked;
    for (const { row } of matching) this.ticks.set(row, isTicked);
    this.list.show();
    this.ticked();
  }

  private tableRow(entry: ImportEntry): HTMLElement {
    const box = el("input", { type: "checkbox", checked: this.isTicked(entry), ariaLabel: entry.name });
    box.onchange = () => {
      this.ticks.set(entry.row, box.checked);
      this.ticked();
    };
    const tick = el("label", "thermobus-cell", box, el("span", "thermobus-unit", String(entry.row)));
    const row = this.rowOf(entry);
    if (row) {
      const scale = [row.scale, row.offset && `${row.offset > 0 ? "+" : ""}${row.offset}`]
        .filter(Boolean)
        .join(" ");
      return rowOfCells(
        tick,
        entry.name,
        String(row.address),
        row.table,
        typeText(row),
        scale,
        row.unit,
        accessText(row),
        correctButton(entry.row, this.correct),
      );
    }
    const tableRow = rowOfCells(tick, entry.name);
    const topics = [...new Set(entry.waitsFor.map(topicOf))].join(", ");
    tableRow.append(
      el(
        "td",
        { className: "thermobus-unit", colSpan: COLUMNS.length },
        text("import.waits", { address: entry.written, topics }),
      ),
      el("td", {}, correctButton(entry.row, this.correct)),
    );
    return tableRow;
  }
}
