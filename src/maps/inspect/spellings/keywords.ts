/** Parses Modbus tables, access and word order as makers write them. Unknown text gives undefined. */
import type { Table } from "../../../protocol/request";
import { DATE_CELL, NO_RESULT_CELL } from "../../../workbook/cells";
import type { Endianness } from "../../storage";

const MAX_CELL_LENGTH = 100;

/** Replaces full-width characters, unusual spaces and typographic dashes with their ASCII forms. */
export function normalisedKeepingCase(cell: string): string {
  if (/^[!-~]{0,100}$/.test(cell)) return cell;
  return cell
    .slice(0, MAX_CELL_LENGTH + 1)
    .replace(/[\uff01-\uff5e]/g, (character) => character.normalize("NFKC"))
    .replace(/[\u2010-\u2015\u2212]/g, "-")
    .replace(/[\u200b-\u200f\ufeff]/g, "")
    .replace(/\s+/g, " ")
    .trim();
}

export function normalised(cell: string): string {
  return normalisedKeepingCase(cell).toLowerCase();
}

export function lettersOf(cell: string): string {
  return normalised(cell).replace(/[^\p{L}\p{N}]/gu, "");
}

export function isEmptyCell(cell: string): boolean {
  return /^(-*|\/|\\|n\/?a|n\.a\.|none|null|keine?|无)$/.test(normalised(cell));
}

/** Returns true for a spreadsheet's error, such as #DIV/0!, and for a workbook's cell that has no usable value. */
export function isErrorCell(cell: string): boolean {
  return cell === DATE_CELL || cell === NO_RESULT_CELL || /^#([A-Z/0]+[!?]|N\/?[AV])$/.test(cell);
}

const TABLE_WORDS: [Table, RegExp][] = [
  [
    "holding",
    /^(modbus)?((analogoutput|read)?holding(reg(ister)?s?)?|hr|hreg|4x+|halteregister|保持寄存器|保持レジスタ)$/,
  ],
  [
    "input",
    /^(modbus)?((analog|read)?inputreg(ister)?s?|input|ir|ireg|3x+|eingangsregister|输入寄存器|入力レジスタ)$/,
  ],
  ["coil", /^(modbus)?((discreteoutput|read)?coils?(status)?|0x+|spulen?|线圈(状态|寄存器)?|コイル)$/],
  [
    "discrete",
    /^(modbus)?((read)?discrete(inputs?(contacts?)?)?|inputstatus|di|1x+|diskretere?eingang|离散(量)?输入(寄存器)?)$/,
  ],
];

const READ_FUNCTIONS: Record<number, Table> = { 1: "coil", 2: "discrete", 3: "holding", 4: "input" };
/** The table of each write function code. 10 is listed because manuals print function 16 in hex. */
const WRITE_FUNCTIONS: Record<number, Table> = {
  5: "coil",
  15: "coil",
  6: "holding",
  10: "holding",
  16: "holding",
  23: "holding",
};

export type Access = "read" | "write" | "readWrite";

export function parseTableName(cell: string): Table | undefined {
  const letters = lettersOf(cell.replace(/\(.*?\)/g, ""));
  // Prefixes are removed, as in REGTYPE_HOLDING or F4_INPUT_REGS.
  const bare = letters.replace(/^(reg(ister)?type|fc?[1-4])/, "");
  return TABLE_WORDS.find(([, pattern]) => pattern.test(bare))?.[0];
}

/** Parses a table's name, or function codes such as "03/06". A write function code also gives the access. */
export function parseTable(cell: string): { table: Table; access?: Access } | undefined {
  const named = parseTableName(cell);
  if (named) return { table: named };
  // ESPHome calls function 4 "read".
  if (cell === "read") return { table: "input" };
  const codes = normalised(cell)
    .replace(/\b(fc|f)\s?|\.0$/g, "")
    .split(/[\s,;/|、+&]+/)
    .map((code) =>
      /^(0x[\da-f]{1,2}|[\da-f]{2}h|0f)$/.test(code)
        ? parseInt(code, 16)
        : /^\d{1,2}$/.test(code)
          ? Number(code)
          : NaN,
    );
  if (codes.some((code) => !(code in READ_FUNCTIONS) && !(code in WRITE_FUNCTIONS))) return undefined;
  const reads = codes.flatMap((code) => READ_FUNCTIONS[code] ?? []);
  const writes = codes.flatMap((code) => WRITE_FUNCTIONS[code] ?? []);
  const table = writes[0] ?? (reads.includes("holding") ? "holding" : reads[0]);
  if (!table || writes.some((other) => other !== table) || (reads.length > 0 && !reads.includes(table)))
    return undefined;
  return { table, access: writes.length === 0 ? undefined : reads.length > 0 ? "readWrite" : "write" };
}

const SECTIONS: [Table, RegExp][] = [
  ["holding", /holding|halteregister|保持寄存器/],
  ["input", /input[ _-]?reg|eingangsregister|输入寄存器/],
  ["coil", /(^|[^a-z])coils(?![a-z])|线圈/],
  ["discrete", /discrete[ _-]?inputs?|离散量?输入/],
];

/**
 * Returns the Modbus table that a section title names. "Digital inputs" names none, because makers put those in any
 * table.
 */
export function tableOfSection(title: string): Table | undefined {
  const named = SECTIONS.filter(([table, pattern]) =>
    pattern.test(
      table === "holding" ? normalised(title).replace(/holding (time|temp)/, "") : normalised(title),
    ),
  );
  return named.length === 1 ? named[0]?.[0] : undefined;
}

const ACCESS_WORDS: [Access, RegExp][] = [
  [
    "readWrite",
    /^(rw|wr|rdwr|row|rwe|read(and)?write|writeread|ls|lesen(und)?schreiben|可?读可?写|可读可写|чтениезапись|読み?書き?)$/,
  ],
  ["read", /^(r|ro|rd|read(only)?|l|(nur)?lesen|lesend|只读|可?读|чтение|読み?(出し|取り)?)$/],
  ["write", /^(w|wo|write(only)?|s|(nur)?schreiben|schreibend|只写|可?写|запись|書き?込み?)$/],
];

export function parseAccess(cell: string): Access | undefined {
  const letters = lettersOf(cell);
  return ACCESS_WORDS.find(([, pattern]) => pattern.test(letters))?.[0];
}

export function parseYes(cell: string): boolean | undefined {
  const word = normalised(cell);
  if (/^(true|yes|y|x|1(\.0)?|on|ja|j|wahr|vrai|oui|是|да|истина|[✓✔√●○])$/.test(word)) return true;
  return /^(false|no|n|0(\.0)?|off|nein|falsch|faux|non|否|нет|ложь|[×✗])$/.test(word) ? false : undefined;
}

export function parseSigned(cell: string): boolean | undefined {
  const word = normalised(cell);
  return /^(s|signed|有符号)$/.test(word)
    ? true
    : /^(u|unsigned|无符号)$/.test(word)
      ? false
      : parseYes(cell);
}

export interface WordAndByteOrder {
  wordOrder?: Endianness;
  byteOrder?: Endianness;
}

const BY_LETTERS: Record<string, WordAndByteOrder> = {
  abcd: { wordOrder: "big" },
  cdab: { wordOrder: "little" },
  badc: { wordOrder: "big", byteOrder: "little" },
  dcba: { wordOrder: "little", byteOrder: "little" },
};

/** Parses a word or byte order. For a plain "big" or "little", the column decides which is meant. */
export function parseOrder(cell: string): WordAndByteOrder | Endianness | undefined {
  const letters = lettersOf(cell);
  if (Object.hasOwn(BY_LETTERS, letters)) return BY_LETTERS[letters];
  if (letters === "byte") return BY_LETTERS.badc;
  if (letters === "wordbyte") return BY_LETTERS.dcba;
  if (/^(word|wordswap(ped)?|swap(ped)?words?|lsw(first)?|low(word)?first|lohi|低字在前)$/.test(letters))
    return BY_LETTERS.cdab;
  if (/^(msw(first)?|high(word)?first|hilo|高字在前)$/.test(letters)) return BY_LETTERS.abcd;
  if (/^(big(endian)?|be|ab|msb(first)?|大端)$/.test(letters)) return "big";
  return /^(little(endian)?|le|ba|lsb(first)?|小端)$/.test(letters) ? "little" : undefined;
}

export function isKnownUnit(cell: string): boolean {
  return /^([°º]\s?[cf]?|℃|℉|deg ?[cf]|%(rh)?|[mkμµ]?(v|a|w|wh|va|var|varh|vah|hz|pa|bar|Ω|ω|ohm)|[vaw] [ad]c|k|m?s|sec|min|h|ah|rpm|ppm|psi|hpa|lux|kg|[lm][3³]?(\/(s|min|h))?|mm|volts?|amps?)$/.test(
    normalised(cell),
  );
}
