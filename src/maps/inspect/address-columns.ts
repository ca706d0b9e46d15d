/** Which columns hold addresses, by their cells. */
import { isCounter, share, variety, type FileColumn } from "./file-column";
import { parseAddress } from "./spellings/addresses";
import { FITS } from "./spellings/fits";
import { meaningsOf } from "./spellings/headings";
import { parseNumber } from "./spellings/numbers";

/** An "offset" that rises from row to row is the address once more. */
export function looksLikeAddresses(cells: readonly string[]): boolean {
  const numbers = cells.map((cell) => parseNumber(cell) ?? NaN);
  const rises = numbers.filter((value, index) => value > (numbers[index - 1] ?? Infinity)).length;
  return (
    cells.length > 2 &&
    numbers.every((value) => Number.isInteger(value) && value >= 0) &&
    rises >= 0.8 * (cells.length - 1)
  );
}

/** In hex, or as long as a reference. */
export function markedShare(cells: readonly string[]): number {
  return share(cells, (cell) => parseAddress(cell)?.form !== "bare" || /^\d{5,6}$/.test(cell));
}

export function addressMerit(column: FileColumn): number {
  const { cells, index } = column;
  if (
    share(cells, FITS.address) < 0.7 ||
    share(cells, (cell) => /[.,]\d{1,2}$/.test(cell) && !/^\d{3}|[.,]0$/.test(cell)) > 0.3
  )
    return 0;
  const rises = looksLikeAddresses(cells) && !isCounter(column);
  return 2 + variety(cells) + markedShare(cells) + Number(rises) / 2 - index / 200;
}

/** Five or six digits that start with a table's number. */
export function isReferenceLike(cell: string): boolean {
  const address = parseAddress(cell);
  return (
    address?.form === "reference" || (address?.form === "bare" && /^[0134]\d{4,5}$/.test(address.digits))
  );
}

/** Many tables give both 40001 and 0. The plain one is used, and the other tells the table. */
export function pairAddresses(columns: FileColumn[], free: FileColumn[]): void {
  const address = columns.find(({ role }) => role === "address");
  const other = free.find(
    (column) =>
      column.cells.length === address?.cells.length &&
      (meaningsOf(column.heading).length === 0 ||
        meaningsOf(column.heading).some(({ role }) => role === "address")) &&
      share(column.cells, FITS.address) >= 0.9 &&
      share(column.cells, isReferenceLike) >= 0.9 !== share(address.cells, isReferenceLike) >= 0.9,
  );
  if (!address || !other) return;
  const [reference, plain] = share(other.cells, isReferenceLike) >= 0.9 ? [other, address] : [address, other];
  const agree = reference.cells.filter((cell, index) => {
    const { digits = "", form } = parseAddress(plain.cells[index] ?? "") ?? {};
    const counted = Number(parseAddress(cell)?.digits.slice(1));
    return [16, form === "hex" ? 16 : 10].some((radix) => [0, 1].includes(counted - parseInt(digits, radix)));
  });
  if (agree.length < 0.9 * reference.cells.length) return;
  reference.role = "reference";
  plain.role = "address";
}
