/** Lists the sheets of an .xlsx workbook. */
import { DAMAGED, readXml, unpack, type XmlElement } from "./archive";
import type { SheetLine } from "./cells";
import { readWorksheet, textIn, type Shared, type SheetLimits } from "./worksheet";

export interface Sheet {
  name: string;
  isHidden: boolean;
  read(limits: SheetLimits): SheetLine[];
}

/** The number formats that a workbook names only by their ids. Any others are dates, or show the plain number. */
const BUILT_IN_FORMATS = { 2: "0.00", 4: "#,##0.00", 9: "0%", 10: "0.00%", 39: "0.00", 40: "0.00" };
const DATE_FORMAT_IDS = /^(1[4-9]|2[0-27-9]|3[0-6]|4[5-7]|5[0-8]|7[1-9]|8[01])$/;

function attributesOf(file: Uint8Array | undefined, name: string): XmlElement["attributes"][] {
  const all: XmlElement["attributes"][] = [];
  readXml(file, [name], ({ attributes }) => all.push(attributes));
  return all;
}

function sharedIn(
  strings: Uint8Array | undefined,
  styles: Uint8Array | undefined,
  isUncalculated: boolean,
): Shared {
  const shared: Shared = { strings: [], formats: [], isUncalculated };
  const codes = new Map<string | undefined, string | undefined>(Object.entries(BUILT_IN_FORMATS));
  readXml(strings, ["si"], (string) => shared.strings.push(textIn(string)));
  readXml(styles, ["numFmts", "cellXfs"], ({ name, children }) => {
    for (const { numFmtId = "", formatCode } of children.map(({ attributes }) => attributes))
      if (name === "numFmts") codes.set(numFmtId, formatCode?.replace(/^general$/i, ""));
      else shared.formats.push(codes.get(numFmtId) ?? (DATE_FORMAT_IDS.test(numFmtId) ? "d" : ""));
  });
  return shared;
}

export function sheetsIn(bytes: Buffer): Sheet[] {
  const files = unpack(bytes);
  const links = attributesOf(files["xl/_rels/workbook.xml.rels"], "Relationship");
  const fileOf = (link?: (typeof links)[0]): Uint8Array | undefined =>
    files[`xl/${link?.Target?.replace(/^\/xl\//, "")}`];
  const [strings, styles] = ["/sharedStrings", "/styles"].map((type) =>
    links.find(({ Type }) => Type?.endsWith(type)),
  );
  const [{ fullCalcOnLoad = "" } = {}] = attributesOf(files["xl/workbook.xml"], "calcPr");
  const shared = sharedIn(fileOf(strings), fileOf(styles), ["1", "true"].includes(fullCalcOnLoad));
  return attributesOf(files["xl/workbook.xml"], "sheet").map(({ id, name = "", state = "" }) => {
    const file = fileOf(links.find(({ Id }) => Id === id));
    if (!file) throw new Error(DAMAGED);
    return { name, isHidden: /hidden/i.test(state), read: (limits) => readWorksheet(file, shared, limits) };
  });
}
