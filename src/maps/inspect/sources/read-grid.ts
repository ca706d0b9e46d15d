import { LARGEST_FILE, TOO_LARGE } from "../../files/sheet";
import type { Interview } from "../interview";
import { ZIP_ENTRY } from "./archive";
import { readDelimited } from "./delimited";
import { textOf } from "./encodings";
import type { Grid } from "./grid";
import { readJsonLists } from "./json-lists";
import { refuseOtherBytes, refuseOtherText } from "./other-kinds";
import { readSpaced } from "./spaced";
import { readWorkbook } from "./workbook";

/** Throws an error that says what the file is, if it is no table. */
export async function readGrid(bytes: Buffer, interview: Interview): Promise<Grid> {
  if (bytes.length > LARGEST_FILE) throw new Error(TOO_LARGE);
  refuseOtherBytes(bytes);
  if (bytes.subarray(0, ZIP_ENTRY.length).equals(ZIP_ENTRY)) return readWorkbook(bytes, interview);
  // Copied from a web page, it may come in a fence.
  const text = textOf(bytes, interview).replace(/^```\w*\r?$/gm, "");
  if (text.trim() === "") throw new Error("the file is empty");
  const uncommented = text.replace(/^[ \t]*\/\/.*/gm, "");
  if (/^\s*(\{|\[\s*[{[\]"])/.test(uncommented)) return readJsonLists(uncommented);
  refuseOtherText(text);
  const lines = text.split(/\r*\n|\r/);
  const grid = readDelimited(lines) ?? readSpaced(lines);
  if (!grid) throw new Error("no table was found: there are no lines with a name and an address");
  return grid;
}
