import { MAX_FILE_BYTES, TOO_LARGE } from "../../files/sheet";
import type { ImportQuestions } from "../import-questions";
import { readDelimited } from "./delimited";
import { textOf } from "./encodings";
import { NoTable, type Grid } from "./grid";
import { readJsonLists } from "./json-lists";
import { refuseUnsupportedBinary, refuseUnsupportedText } from "./unsupported-files";
import { readSpaced } from "./spaced";
import { readWorkbook } from "./workbook";

/** Reads a file of any supported format. If the file is not a table, throws an error that says what it is. */
export function readGrid(bytes: Buffer, importQuestions: ImportQuestions): Grid {
  if (bytes.length > MAX_FILE_BYTES) throw new Error(TOO_LARGE);
  refuseUnsupportedBinary(bytes);
  if (bytes.toString("hex", 0, 4) === "504b0304") return readWorkbook(bytes, importQuestions);
  // Text that was copied from a web page may be inside a Markdown code fence.
  const text = textOf(bytes, importQuestions).replace(/^```\w*\r?$/gm, "");
  if (text.trim() === "") throw new Error("the file is empty");
  const uncommented = text.replace(/^[ \t]*\/\/.*/gm, "");
  if (/^\s*(\{|\[\s*[{[\]"])/.test(uncommented)) return readJsonLists(uncommented);
  refuseUnsupportedText(text);
  const lines = text.split(/\r*\n|\r/);
  const grid = readDelimited(lines) ?? readSpaced(lines);
  if (!grid) throw new NoTable();
  return grid;
}
