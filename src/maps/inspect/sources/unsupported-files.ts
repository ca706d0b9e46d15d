/** Refuses files that users may mistake for a register table, with an error that says what the file is. */
import { isPlainObject } from "../../../common/loose-values";

const PASTE = "Copy its table and paste that";
const SAVE = "Save it as .xlsx or CSV";

const FILE_SIGNATURES: [RegExp, string][] = [
  [/^25504446/, `a PDF. ${PASTE}`],
  [/^d0cf11e0/, `an old Office file (.xls or .doc), or a workbook with a password. ${SAVE}`],
  [/^(89504e47|ffd8ff|47494638)/, "a picture, and no table"],
  [/^(1f8b|377abcaf|52617221)/, "a packed archive. Unpack it first"],
];

function refuse(kind: string): never {
  throw new Error(`this is ${kind}`);
}

export function refuseUnsupportedBinary(bytes: Buffer): void {
  const kind = FILE_SIGNATURES.find(([start]) => start.test(bytes.toString("hex", 0, 4)))?.[1];
  if (kind) refuse(kind);
}

export function refuseUnsupportedArchive(bytes: Buffer): void {
  if (bytes.includes("xl/workbook.xml")) return;
  if (bytes.includes("opendocument")) refuse(`an OpenDocument file. ${SAVE}`);
  if (bytes.includes("xl/workbook.bin")) refuse(`a binary workbook (.xlsb). ${SAVE}`);
  refuse(
    bytes.includes("word/document.xml")
      ? `a Word document. ${PASTE}`
      : "a ZIP archive, or a damaged workbook",
  );
}

export function refuseUnsupportedText(text: string): void {
  if (/^\s*<(\?xml|!doctype|!--|[a-z][\w:]*[\s>])/i.test(text)) refuse(`XML or HTML. ${PASTE}`);
  const lines = text.split(/[\r\n]+/, 200).filter((line) => !/^\s*(#|$)/.test(line));
  const isMostly = (pattern: RegExp): boolean =>
    lines.filter((line) => pattern.test(line)).length > 0.7 * lines.length;
  if (isMostly(/^(---|\s*(- +)?["']?[\w.-]+["']?:( [^\t]*)?|\s*- (\{.*|\S+))$/))
    refuse("YAML. Convert it to JSON or CSV");
  if (isMostly(/^(device|poll|ref),/) && lines.some((line) => line.startsWith("poll,")))
    refuse("a modpoll configuration. Paste the ref lines of one poll, without their first column");
  if (isMostly(/^\s*(\[[^\]]+\]+|[\w.-]+ ?=[^,;\t]*)$/))
    refuse("an INI or TOML file. Convert it to JSON or CSV");
}

export function refuseUnsupportedJson(content: unknown): void {
  const list = isPlainObject(content) ? (content.flows ?? content.nodes) : content;
  const isNode = (item: unknown): boolean =>
    isPlainObject(item) &&
    typeof item.id === "string" &&
    typeof item.type === "string" &&
    ("wires" in item || "z" in item || /^(tab$|thermobus-)/.test(item.type));
  if (Array.isArray(list) && list.some(isNode)) refuse("a Node-RED flow. Import it from Node-RED's menu");
  if (isPlainObject(content) && content.format === "thermobus-settings")
    refuse("a backup of settings. Open it with Restore, in a deployed device's form");
}
