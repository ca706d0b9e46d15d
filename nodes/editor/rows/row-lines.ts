/** Builds one row of the row editor: a line with the usual columns, and a second line with the other columns. */
import { readField, type Field } from "../../../src/common/fields";
import { isBlank, isPlainObject, looseBoolean } from "../../../src/common/loose-values";
import type { Codes } from "../../../src/maps/builders";
import { formatAddress, formatCodes, parseInteger } from "../../../src/maps/rows/cells";
import { COLUMNS, columnFields, type MapColumn } from "../../../src/maps/rows/columns";
import { readRow, type RawRow } from "../../../src/maps/rows/row";
import { asText, el, iconButton, markInvalid } from "../dom";
import { problemWith } from "../form/checks";
import { text } from "../strings";

export interface RowView {
  columns: readonly MapColumn[];
  isLiveByDefault: boolean;
  /** The rows whose other columns are expanded. */
  expanded: WeakSet<RawRow>;
  remove(row: RawRow): void;
}

const COLUMNS_WITH_EXAMPLE: readonly MapColumn[] = ["values", "faults", "writeCodes"];

const heading = (column: MapColumn): string => text(`rows.columns.${column}`);

export function cellText(value: unknown): string {
  return isPlainObject(value) ? formatCodes(value as Codes) : asText(value);
}

/** Stores the parsed value of a cell. An invalid value is stored as it was typed. */
function store(row: RawRow, column: MapColumn, typed: unknown): void {
  try {
    if (isBlank(typed)) Reflect.deleteProperty(row, column);
    else row[column] = readField(column, columnFields[column] as Field<unknown>, typed);
  } catch {
    row[column] = typed;
  }
}

function defaultWhenBlank(row: RawRow, column: MapColumn, { isLiveByDefault }: RowView): boolean {
  if (column === "write")
    return (
      looseBoolean(row.command) === true || looseBoolean(row.read) === false || !isBlank(row.writeAddress)
    );
  return column === "live" ? isLiveByDefault : column === "read";
}

function isTicked(row: RawRow, column: MapColumn, view: RowView): boolean {
  try {
    return isBlank(row[column])
      ? defaultWhenBlank(row, column, view)
      : columnFields[column].parse(row[column]) === true;
  } catch {
    return false;
  }
}

function controlFor(row: RawRow, column: MapColumn, view: RowView): HTMLInputElement | HTMLSelectElement {
  const { control } = columnFields[column];
  const value = row[column];
  if (control.kind === "boolean")
    return el("input", { type: "checkbox", checked: isTicked(row, column, view) });
  if (control.kind !== "choice")
    return el("input", { type: "text", value: cellText(value), autocomplete: "off" });
  // What a blank type means depends on the row's table and bits.
  const choices = [
    ...new Set([
      ...(column === "role" || (column === "type" && isBlank(value)) ? [""] : []),
      ...control.choices,
      ...(isBlank(value) ? [] : [asText(value)]),
    ]),
  ];
  return el("select", {}, ...choices.map((choice) => new Option(choice, choice, false, choice === value)));
}

function cellFor(row: RawRow, column: MapColumn, number: number, view: RowView): HTMLElement {
  const input = controlFor(row, column, view);
  input.ariaLabel = `${heading(column)} ${number}`;
  const check = (): void => {
    const isChecked = column === "name" || column === "address" || !isBlank(row[column]);
    markInvalid(input, isChecked && problemWith(column, columnFields[column], row[column]) !== undefined);
    const address = column === "address" ? parseInteger(row.address) : undefined;
    input.title = address === undefined ? cellText(row[column]) : formatAddress(address);
  };
  input.oninput = () => {
    const typed =
      input instanceof HTMLInputElement && input.type === "checkbox" ? input.checked : input.value;
    store(
      row,
      column,
      column !== "write" && typed === defaultWhenBlank(row, column, view) ? undefined : typed,
    );
    check();
  };
  check();
  return input;
}

/** Summarises the values in the collapsed columns, so that no setting is hidden from the user. */
function summaryOf(row: RawRow, others: readonly MapColumn[], view: RowView): string {
  const isSet = (column: MapColumn): boolean =>
    !isBlank(row[column]) &&
    row[column] !== columnFields[column].fallback &&
    row[column] !== (column === "live" ? view.isLiveByDefault : undefined);
  return others
    .filter(isSet)
    .map(
      (column) =>
        `${heading(column)}: ${typeof row[column] === "boolean" ? text(`list.${row[column] ? "yes" : "no"}`) : cellText(row[column])}`,
    )
    .join(" · ");
}

function defaultType({ table, bit, bits }: RawRow): string {
  try {
    return readRow({ name: "row", address: 0, table, bit, bits }).type;
  } catch {
    return "?";
  }
}

export function rowLines(row: RawRow, number: number, view: RowView): HTMLElement[] {
  const others = COLUMNS.filter(
    (column) => !view.columns.includes(column) && (column !== "decimals" || !isBlank(row.decimals)),
  );
  const rest = el("td", { colSpan: view.columns.length + 1 });
  const showRest = (): void => {
    const isOpen = view.expanded.has(row);
    const part = (column: MapColumn): HTMLElement => {
      const control = cellFor(row, column, number, view);
      if (control instanceof HTMLInputElement && COLUMNS_WITH_EXAMPLE.includes(column))
        control.placeholder = text(`rows.examples.${column}`);
      return el("label", `thermobus-part thermobus-part-${column}`, el("span", {}, heading(column)), control);
    };
    more.ariaExpanded = String(isOpen);
    rest.replaceChildren(
      isOpen
        ? el("div", "thermobus-parts", ...others.map(part))
        : el("div", "thermobus-hint", summaryOf(row, others, view)),
    );
  };
  const more = iconButton(text("rows.more", { number }), "ellipsis-h", () => {
    if (!view.expanded.delete(row)) view.expanded.add(row);
    showRest();
  });
  const remove = iconButton(text("rows.remove", { number }), "remove", () => view.remove(row));
  showRest();
  const lines = [
    el(
      "tr",
      "thermobus-row-line",
      el("td", "thermobus-unit", String(number)),
      ...view.columns.map((column) => el("td", {}, cellFor(row, column, number, view))),
      el("td", {}, el("span", "thermobus-cell", more, remove)),
    ),
    el("tr", "thermobus-row-rest", el("td"), rest),
  ];
  const blankType = lines[0]?.querySelector<HTMLOptionElement>('option[value=""]');
  const showType = (): void => blankType?.replaceChildren(`(${defaultType(row)})`);
  for (const line of lines) line.addEventListener("input", showType);
  showType();
  return lines;
}
