/** Shows the details of an inspection: the columns, the notes and the skipped rows. */
import { COLUMN_ROLES, type Inspection } from "../../../../src/maps/inspect/report";
import { el, collapsible } from "../../dom";
import { selectEditor } from "../../form/controls";
import { PagedList } from "../../paged-list";
import { text } from "../../strings";
import { correctButton } from "./cell-editor";

const MAX_LISTED_RANGES = 12;

export class InspectionDetails {
  private readonly columnList = el("div", "thermobus-columns");
  private readonly skippedList = el("ul", "thermobus-skipped");
  private readonly skippedPages = new PagedList<Inspection["skipped"][number]>({
    size: 8,
    textOf: ({ row, cause }) => `${row} ${cause}`,
    render: (page) =>
      this.skippedList.replaceChildren(
        ...page.map(({ row, cause }) =>
          el("li", {}, correctButton(row, this.correct), ` ${rowsText([row])}: ${cause}`),
        ),
      ),
  });
  private readonly skippedCount = el("span", "thermobus-count");
  private readonly columnSummary = el("span", "thermobus-count");
  readonly columns = collapsible([text("import.columns"), this.columnSummary], false, this.columnList);
  readonly skipped = collapsible(
    [text("import.skipped"), this.skippedCount],
    true,
    this.skippedPages.element,
    this.skippedList,
  );
  readonly notes = el("ul", "thermobus-list thermobus-hint");

  constructor(
    private readonly assign: (column: number, role: string) => void,
    private readonly correct: (row: number) => void,
  ) {
    this.columns.hidden = this.skipped.hidden = true;
  }

  show({ columns, skipped, notes, entries }: Inspection): void {
    const focused = [...this.columnList.querySelectorAll("select")].findIndex(
      (select) => select === document.activeElement,
    );
    this.columns.hidden = columns.length === 0;
    if (entries.length === 0 || columns.every(({ heading }) => !heading)) this.columns.open = true;
    this.columnSummary.textContent = columns
      .flatMap(({ role }) => (role === "ignore" ? [] : text(`import.roles.${role}`)))
      .join(", ");
    this.columnList.replaceChildren(
      ...columns.map(({ heading, role, example }, index) => {
        const title = heading || text("import.column", { number: index + 1 });
        const picker = selectEditor(["ignore", ...COLUMN_ROLES], role, (choice) =>
          text(`import.roles.${choice}`),
        );
        picker.element.ariaLabel = title;
        picker.element.onchange = () => this.assign(index + 1, String(picker.value()));
        return el(
          "label",
          { hidden: !heading && !example },
          el("b", {}, title),
          picker.element,
          el("span", "thermobus-unit", example),
        );
      }),
    );
    this.columnList.querySelectorAll("select")[focused]?.focus();

    this.skipped.hidden = skipped.length === 0;
    this.skippedCount.textContent = String(skipped.length);
    this.skippedPages.show(skipped);
    this.notes.replaceChildren(
      ...notes.map((note) =>
        el("li", {}, note.rows.length > 0 ? `${rowsText(note.rows)}: ${note.text}` : note.text),
      ),
    );
  }
}

/** Formats row numbers as ranges, such as "Row 3–7, 12". */
function rowsText(rows: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const row of rows) {
    const last = ranges.at(-1);
    if (last?.[1] === row - 1) last[1] = row;
    else ranges.push([row, row]);
  }
  const shown = ranges
    .slice(0, MAX_LISTED_RANGES)
    .map(([from, to]) => (from === to ? from : `${from}–${to}`));
  return `${text("import.row")} ${shown.join(", ")}${ranges.length > MAX_LISTED_RANGES ? ", …" : ""}`;
}
