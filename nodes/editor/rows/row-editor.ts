/** The table in which users edit a register map, for the custom node and the multichannel node's parameters. */
import { readField, type Field } from "../../../src/fields";
import { isBlank, isPlainObject, looseBoolean } from "../../../src/loose-values";
import { scaleOf, type Codes } from "../../../src/maps/builders";
import { formatAddress, formatCodes, parseInteger } from "../../../src/maps/rows/cells";
import { COLUMNS, MOST_ROWS, rowCells, type Column, type RawRow } from "../../../src/maps/rows/row";
import { asText, button, cells, el, iconButton, markInvalid, table } from "../dom";
import { problemWith } from "../form/checks";
import { text } from "../strings";
import { fileButtons } from "./row-files";

/** Thousands of rows of controls at once would freeze the editor. */
const PAGE = 25;

/** A valid cell is stored as what it means, and any other as it was typed. */
function store(row: RawRow, column: Column, typed: unknown): void {
  try {
    if (isBlank(typed)) Reflect.deleteProperty(row, column);
    else row[column] = readField(column, rowCells[column] as Field<unknown>, typed);
  } catch {
    row[column] = typed;
  }
}

function controlFor(row: RawRow, column: Column): HTMLInputElement | HTMLSelectElement {
  const { control } = rowCells[column];
  const value = row[column];
  if (control.kind === "boolean")
    return el("input", { type: "checkbox", checked: looseBoolean(value) === true });
  if (control.kind !== "choice") {
    return el("input", {
      type: "text",
      value: isPlainObject(value) ? formatCodes(value as Codes) : asText(value),
    });
  }
  const choices = [...new Set([...control.choices, asText(value)])].filter(Boolean);
  return el("select", {}, ...choices.map((choice) => new Option(choice, choice, false, choice === value)));
}

function cellFor(row: RawRow, column: Column, number: number): HTMLElement {
  const input = controlFor(row, column);
  input.className = `thermobus-cell-${column}`;
  input.ariaLabel = `${text(`rows.columns.${column}`)} ${number}`;
  const inHex = el("small", "thermobus-unit");
  const check = (): void => {
    const isNeeded = column === "name" || column === "address";
    markInvalid(
      input,
      (isNeeded || !isBlank(row[column])) && problemWith(column, rowCells[column], row[column]) !== undefined,
    );
    const address = column === "address" ? parseInteger(row.address) : undefined;
    inHex.textContent = address === undefined ? "" : formatAddress(address);
  };
  input.oninput = () => {
    store(
      row,
      column,
      input instanceof HTMLInputElement && input.type === "checkbox" ? input.checked : input.value,
    );
    check();
  };
  check();
  return el("span", "thermobus-cell", input, inHex);
}

/** Where the table has a decimals column, an imported scale of 0.1 is one decimal. */
function withDecimals({ scale, ...row }: RawRow): RawRow {
  const decimals = [0, 1, 2, 3, 4, 5, 6].find((places) => scale === scaleOf(places));
  return decimals === undefined ? { ...row, ...(scale !== undefined && { scale }) } : { ...row, decimals };
}

export function rowEditor(
  offered: readonly string[],
  stored: unknown,
): { element: HTMLElement; value(): RawRow[] } {
  let rows: RawRow[] = Array.isArray(stored) ? structuredClone(stored.filter(isPlainObject)) : [];
  let first = 0;
  const grid = el("div");
  const pager = el("span", "thermobus-bar");
  const element = el("div", "thermobus-rows");

  const show = (wanted: number): void => {
    first = Math.max(0, Math.min(wanted, rows.length - 1));
    first -= first % PAGE;
    // A column that is not offered is still shown if a row uses it: nothing may act unseen.
    const isUsed = (column: Column): boolean =>
      rows.some((row) => !isBlank(row[column]) && row[column] !== rowCells[column].fallback);
    const columns = [
      ...offered.flatMap((name) => COLUMNS.filter((column) => column === name)),
      ...COLUMNS.filter((column) => !offered.includes(column) && isUsed(column)),
    ];
    const lines = rows.slice(first, first + PAGE).map((row, offset) => {
      const number = first + offset + 1;
      const remove = iconButton(text("rows.remove", { number }), "remove", () =>
        replace(
          rows.filter((other) => other !== row),
          first,
        ),
      );
      return cells(
        el("span", "thermobus-cell", remove, el("span", "thermobus-unit", String(number))),
        ...columns.map((column) => cellFor(row, column, number)),
      );
    });
    const headings = ["", ...columns.map((column) => text(`rows.columns.${column}`))];
    grid.replaceChildren(rows.length > 0 ? table(headings, el("tbody", {}, ...lines)) : "");
    pager.hidden = rows.length <= PAGE;
    range.textContent = text("rows.range", { from: first + 1, to: first + lines.length, total: rows.length });
    add.disabled = rows.length >= MOST_ROWS;
  };
  const replace = (next: RawRow[], page: number): void => {
    rows = next;
    show(page);
    $(element).trigger("change");
  };

  const range = el("span", "thermobus-unit");
  const add = button(text("rows.add"), "plus", () => {
    replace([...rows, {}], rows.length);
    grid.querySelector<HTMLElement>("tr:last-child .thermobus-cell-name")?.focus();
  });
  pager.append(
    iconButton(text("rows.previous"), "chevron-left", () => show(first - PAGE)),
    range,
    iconButton(text("rows.next"), "chevron-right", () => show(first + PAGE)),
  );
  const files = fileButtons(
    () => rows,
    (imported) => replace(offered.includes("decimals") ? imported.map(withDecimals) : imported, 0),
  );
  element.append(grid, el("div", "thermobus-bar", add, ...files.buttons, pager), files.feedback);
  show(0);
  return { element, value: () => structuredClone(rows) };
}
