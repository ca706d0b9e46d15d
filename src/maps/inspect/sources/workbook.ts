/** Chooses the sheet of a workbook that has the registers. */
import { sheetsIn } from "../../../workbook/workbook";
import { oneOf, type ImportQuestions } from "../import-questions";
import { isHeader } from "../spellings/headings";
import { filledLines, MAX_COLUMNS, MAX_LINES, MAX_TITLE_LINES, type Grid } from "./grid";
import { refuseUnsupportedArchive } from "./unsupported-files";

const LIMITS = { lines: MAX_LINES, columns: MAX_COLUMNS, cells: 400_000 };

export function readWorkbook(bytes: Buffer, importQuestions: ImportQuestions): Grid {
  refuseUnsupportedArchive(bytes);
  const sheets = sheetsIn(bytes).flatMap((sheet) => {
    const top = sheet.read({ ...LIMITS, lines: MAX_TITLE_LINES });
    return top.length > 0 ? { ...sheet, hasHeader: top.some(({ cells }) => isHeader(cells)) } : [];
  });
  const headed = sheets.filter(({ hasHeader }) => hasHeader);
  // A hidden sheet is often an old version of the table.
  const offered = (headed.some(({ isHidden }) => !isHidden) ? headed : sheets).toSorted(
    (a, b) => Number(a.isHidden) - Number(b.isHidden),
  );
  const choices = offered.map(({ name }) => name);
  const samples = Object.fromEntries(
    offered.flatMap(({ name, isHidden }) => (isHidden ? [[name, "hidden"]] : [])),
  );
  const mustAsk = choices.length > 1 || offered[0]?.isHidden === true || !importQuestions.isOpen("sheet");
  const question = { id: "sheet", text: "Which sheet has the registers?", choices, samples };
  const answer = mustAsk ? importQuestions.ask(question) : choices[0];
  const names = sheets.map(({ name }) => name);
  const sheet = answer && sheets[names.indexOf(oneOf("sheet", answer, names))];
  if (!sheet) throw new Error("the workbook is empty");
  const lines = filledLines(sheet.read(LIMITS));
  for (const { cells, isNumber } of lines)
    for (const [column, shown] of cells.entries()) {
      if (!isNumber?.[column] || !/^(\d+ ?h|0x\d+)$/i.test(shown)) continue;
      const text = `Are numbers such as ${shown} decimal or hex? Only the cell's format shows them as hex`;
      const isHex = importQuestions.choose("radix", text, shown) === "hex";
      cells[column] = shown.replace(/^0x| ?h$/gi, "") + (isHex ? "H" : "");
    }
  return { title: sheet.name, lines };
}
