import type { Reading } from "../../../src/device/reading";
import { showValue } from "../../../src/maps/point";

/** Shows a point's value or its fault in `cell`. The cell is empty if the reading has neither. */
export function showPointValue(cell: HTMLElement, name: string, reading: Reading | undefined): void {
  const [value, fault] = [reading?.values[name], reading?.faults[name]];
  cell.textContent = fault ?? (value === undefined ? "" : showValue(value, reading?.units[name]));
  cell.classList.toggle("thermobus-faulted", fault !== undefined);
}
