import { inflateRawSync } from "node:zlib";
import { messageOf } from "../../../errors";
import { denoise } from "../../../loose-values";
import { oneOf, type Interview } from "../interview";
import { isHeader } from "../spellings/headings";
import { linesOf, MOST_TITLE_LINES, type Grid } from "./grid";
import { refuseOtherArchive } from "./other-kinds";

const LARGEST_UNPACKED = 20 * 1024 * 1024;
const TOO_LARGE =
  "the workbook is larger than 20 MB when unpacked. Save the sheet with the registers by itself";
export const ZIP_ENTRY = Buffer.from("504b0304", "hex");
const ENTRY_HEAD = 30;
const DEFLATED = 8;

/** The library has no limit, and the sizes that an archive states may lie, so every entry is unpacked once to measure it. */
function checkUnpackedSize(bytes: Buffer): void {
  let room = LARGEST_UNPACKED;
  for (
    let at = bytes.indexOf(ZIP_ENTRY);
    at >= 0 && at + ENTRY_HEAD < bytes.length;
    at = bytes.indexOf(ZIP_ENTRY, at + 1)
  ) {
    if (bytes.readUInt16LE(at + 8) !== DEFLATED) continue;
    const start = at + ENTRY_HEAD + bytes.readUInt16LE(at + 26) + bytes.readUInt16LE(at + 28);
    try {
      room -= inflateRawSync(bytes.subarray(start), { maxOutputLength: Math.max(1, room) }).length;
    } catch (error) {
      throw new Error(
        (error as { code?: string }).code === "ERR_BUFFER_TOO_LARGE" ? TOO_LARGE : "the workbook is damaged",
        { cause: error },
      );
    }
  }
}

function cellOf(value: unknown): string {
  if (value instanceof Date) return `the date ${value.toUTCString().slice(5, 16)}`;
  if (typeof value === "number") return String(denoise(value));
  return typeof value === "string" ? value.normalize("NFC") : typeof value === "boolean" ? String(value) : "";
}

export async function readWorkbook(bytes: Buffer, interview: Interview): Promise<Grid> {
  checkUnpackedSize(bytes);
  refuseOtherArchive(bytes);
  const { default: readXlsxFile } = await import("read-excel-file/node");
  const sheets = await readXlsxFile(bytes).catch((error: unknown) => {
    throw new Error(`the workbook cannot be read (${messageOf(error).slice(0, 120)})`, { cause: error });
  });
  const filled = sheets.filter(({ data }) => data.length > 0);
  const headed = filled.filter(({ data }) =>
    data.slice(0, MOST_TITLE_LINES).some((cells) => isHeader(cells.map(cellOf))),
  );
  const choices = (headed.length > 0 ? headed : filled).map(({ sheet }) => sheet);
  const answer =
    choices.length > 1 || !interview.isOpen("sheet")
      ? interview.ask({ id: "sheet", text: "Which sheet has the registers?", choices })
      : choices[0];
  if (answer === undefined) throw new Error("the workbook is empty");
  const title = oneOf(
    "sheet",
    answer,
    filled.map(({ sheet }) => sheet),
  );
  const data = filled.find(({ sheet }) => sheet === title)?.data ?? [];
  return { title, lines: linesOf(data.map((cells) => cells.map(cellOf))), decimalPoint: "always" };
}
