/** The table in which users edit a register map, for the custom node and the multichannel node's parameters. */
import { messageOf } from "../../../src/common/errors";
import { isPlainObject } from "../../../src/common/loose-values";
import { scaleOf } from "../../../src/maps/builders";
import { COLUMNS } from "../../../src/maps/rows/columns";
import type { MapRow } from "../../../src/maps/rows/map-row";
import { MAX_ROWS, type RawRow } from "../../../src/maps/rows/row";
import { api } from "../api";
import { asText, button, download, el, filePicker, notice } from "../dom";
import type { Editor } from "../form/controls";
import { PagedList } from "../paged-list";
import { text } from "../strings";
import { fittedTo } from "./import/merge-rows";
import { pasteBox } from "./import/paste-box";
import { Preview } from "./import/preview";
import { rolePicker } from "./import/role-picker";
import { RoleStep, type RoleSource } from "./import/role-step";
import type { ReadRows } from "./import/trials";
import { twoAddresses } from "./import/two-addresses";
import { rowLines, type RowView } from "./row-lines";

/** Converts a scale to decimals (0.1 becomes 1), for a table that has a decimals column. */
function withDecimals({ scale, ...row }: RawRow): RawRow {
  const decimals = [0, 1, 2, 3, 4, 5, 6].find((places) => scale === scaleOf(places));
  return decimals === undefined ? { ...row, ...(scale !== undefined && { scale }) } : { ...row, decimals };
}

export class RowEditor implements Editor {
  readonly element = el("div", "thermobus-rows");
  private readonly editing = el("div");
  private readonly body = el("tbody");
  private readonly grid = el("table", "thermobus-table thermobus-fitted");
  private readonly importNotice = notice("hint");
  private readonly problem = notice("problem");
  private readonly add = button(text("rows.add"), "plus", () => this.addRow());
  private readonly view: RowView;
  /** The rows are an instrument's whole map, with its temperature and set point, and not a list of parameters. */
  private readonly isWholeMap: boolean;
  private rows: RawRow[];
  /** The key of the warning to show if the form is closed now, while a step is open. */
  private unfinished: string | undefined;
  private readonly list = new PagedList<RawRow>({
    textOf: ({ name, label, address }) => [name, label, address].map(asText).join(" "),
    render: (page) =>
      this.body.replaceChildren(
        ...page.flatMap((row) => rowLines(row, this.rows.indexOf(row) + 1, this.view)),
      ),
  });

  constructor(
    { columns: offered, isLiveByDefault }: { columns: readonly string[]; isLiveByDefault: boolean },
    stored: unknown,
    private readonly readRows: ReadRows,
  ) {
    this.rows = Array.isArray(stored) ? structuredClone(stored.filter(isPlainObject)) : [];
    this.isWholeMap = isLiveByDefault;
    const columns = offered.flatMap((name) => COLUMNS.filter((column) => column === name));
    const remove = (row: RawRow): void => this.replace(this.rows.filter((other) => other !== row));
    this.view = { columns, isLiveByDefault, expanded: new WeakSet(), remove };
    const headings = columns.map((column) =>
      el("th", `thermobus-column-${column}`, text(`rows.columns.${column}`)),
    );
    this.grid.append(
      el(
        "thead",
        {},
        el("tr", {}, el("th", "thermobus-column-number"), ...headings, el("th", "thermobus-column-buttons")),
      ),
      this.body,
    );
    const paste = pasteBox((pasted) => this.preview(new Blob([pasted]), text("import.pasted")));
    const exports = ["csv", "json"].map((format) =>
      Object.assign(
        button(format.toUpperCase(), "download", () => void this.save(format)),
        { title: text("rows.export") },
      ),
    );
    const picker = filePicker(text("rows.import"), "upload", "", (file) => this.preview(file, file.name));
    const shortWay =
      this.isWholeMap &&
      button(text("import.short.open"), "thermometer-half", () => this.askRoles(twoAddresses(this.rows)));
    this.editing.append(
      this.list.element,
      this.grid,
      el("div", "thermobus-bar", this.add, shortWay, picker, paste.opener, ...exports),
      paste.element,
      this.importNotice,
      this.problem,
    );
    this.element.append(this.editing);
    this.show();
  }

  value(): RawRow[] {
    return this.rows.map((row) => ({ ...row }));
  }

  setValue(rows: unknown): void {
    this.replace(Array.isArray(rows) ? rows.filter(isPlainObject) : []);
  }

  saved(): void {
    if (this.unfinished) RED.notify(text(this.unfinished), "warning");
  }

  private show(end?: "first" | "last"): void {
    if (end) this.list.showEnd(this.rows, end);
    else this.list.show(this.rows);
    this.grid.hidden = this.rows.length === 0;
    this.add.disabled = this.rows.length >= MAX_ROWS;
    this.importNotice.textContent = this.problem.textContent = "";
  }

  replace(rows: RawRow[], end?: "first" | "last"): void {
    this.rows = rows;
    this.show(end);
    $(this.element).trigger("change");
  }

  private addRow(): void {
    this.replace([...this.rows, {}], "last");
    this.body.querySelector<HTMLElement>("tr:nth-last-child(2) input")?.focus();
  }

  /** Shows a step in place of the rows. Returns the function that ends the step. */
  private openStep(step: HTMLElement, unfinished: string): () => void {
    this.editing.hidden = true;
    this.unfinished = unfinished;
    this.element.append(step);
    step.focus();
    return () => {
      step.remove();
      this.editing.hidden = false;
      this.unfinished = undefined;
      this.add.focus();
    };
  }

  private preview(file: Blob, title: string): void {
    const accept = (imported: MapRow[], isAdded: boolean): void => {
      const kept = isAdded ? this.rows : [];
      const rows = fittedTo(kept, imported);
      close();
      this.replace(
        [...kept, ...(this.view.columns.includes("decimals") ? rows.map(withDecimals) : rows)],
        isAdded ? "last" : "first",
      );
      this.importNotice.textContent = text("rows.imported", { count: rows.length, file: title });
      // Only our own exports have roles, and those need no question.
      if (this.isWholeMap && (isAdded || !imported.some(({ role }) => role)))
        this.askRoles(rolePicker(this.rows));
    };
    const existingRows = this.rows.length;
    const preview = new Preview({
      file,
      title,
      existingRows,
      readRows: this.readRows,
      accept,
      close: () => close(),
    });
    const close = this.openStep(preview.element, "import.unaccepted");
  }

  private askRoles(source: RoleSource): void {
    const step = new RoleStep(source, this.readRows, (rows) => {
      close();
      if (rows) this.replace(rows, "first");
    });
    const close = this.openStep(step.element, "import.step.unaccepted");
  }

  private async save(format: string): Promise<void> {
    try {
      const file = await api<{ text: string }>("POST", "maps/export", { rows: this.rows, format });
      this.problem.textContent = "";
      download(`register-map.${format}`, file.text);
    } catch (error) {
      this.problem.textContent = messageOf(error);
    }
  }
}
