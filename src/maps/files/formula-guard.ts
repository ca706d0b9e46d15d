/**
 * A spreadsheet runs a cell that starts with one of = + - @, and shows it as text after an apostrophe. A cell can
 * also start after a semicolon or comma, when the spreadsheet splits at another delimiter than ours.
 */

export function guardFormula(text: string): string {
  return text.replace(/(^|[;,])(?='*[=+\-@])/g, "$1'");
}

export function unguardFormula(text: string): string {
  return text.replace(/(^|[;,])'(?='*[=+\-@])/g, "$1");
}
