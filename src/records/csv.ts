import { stringify } from "csv-stringify/sync";
import { guardFormula } from "../maps/files/formula-guard";
import { headingsOf, labelledHeadingsOf, type RecordedColumn } from "./columns";
import { isoTime } from "./lines";

/** How a CSV file writes its times and numbers. */
export interface CsvStyle {
  delimiter: string;
  timeHeading: string;
  time(time: number): string;
  number(value: number): string;
  columnNames(columns: readonly RecordedColumn[]): string[];
  heading(name: string, unit: string | undefined): string;
}

/** For programs: UTC, decimal points, and no units or labels. The admin routes answer in this style. */
export const PLAIN_CSV: CsvStyle = {
  delimiter: ",",
  timeHeading: "time",
  time: isoTime,
  number: String,
  columnNames: headingsOf,
  heading: (name) => name,
};

/** No time zone changes its offset within such a span, so one look-up serves all its times. */
const OFFSET_SPAN_MS = 900_000;

/** For a spreadsheet in the given time zone. Where the decimal mark is a comma, spreadsheets expect semicolons. */
export function spreadsheetCsv(timeZone: string, hasDecimalComma: boolean): CsvStyle {
  const numeric = "numeric";
  const parts = { year: numeric, month: numeric, day: numeric, hour: numeric, minute: numeric } as const;
  const format = new Intl.DateTimeFormat("en-US", { timeZone, hourCycle: "h23", ...parts });
  let known = { start: NaN, offsetMs: 0 };
  const offsetAt = (time: number): number => {
    const start = time - (time % OFFSET_SPAN_MS);
    if (start !== known.start) {
      const [month = 1, day, year = 0, hour, minute] = format.format(start).split(/\D+/).map(Number);
      known = { start, offsetMs: Date.UTC(year, month - 1, day, hour, minute) - start };
    }
    return known.offsetMs;
  };
  return {
    delimiter: hasDecimalComma ? ";" : ",",
    timeHeading: `time (${timeZone})`,
    time: (time) =>
      isoTime(time + offsetAt(time))
        .slice(0, 19)
        .replace("T", " "),
    number: (value) => (hasDecimalComma ? String(value).replace(".", ",") : String(value)),
    columnNames: labelledHeadingsOf,
    heading: (name, unit) => (unit ? `${name} (${unit})` : name),
  };
}

/**
 * Formats one CSV line. Numbers stay numbers, and text is escaped so that a spreadsheet cannot run it as a formula.
 */
export function csvLine(cells: readonly (string | number | null | undefined)[], style: CsvStyle): string {
  const texts = cells.map((cell) =>
    typeof cell === "string"
      ? guardFormula(cell.replace(/\s+/g, " ").trim())
      : typeof cell === "number"
        ? style.number(cell)
        : cell,
  );
  return stringify([texts], { delimiter: style.delimiter });
}
