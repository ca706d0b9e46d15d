/** Finds the roles that a column's heading may stand for. The column's cells then decide among them. */
import { closest, distance } from "fastest-levenshtein";
import { COLUMN_ROLES, type ColumnRole } from "../report";
import { lettersOf } from "./keywords";

/**
 * The known headings of each role, without spaces or punctuation. If two columns match a role, the heading that is
 * listed first wins.
 */
const HEADINGS: Record<ColumnRole, string> = {
  name: `name tagname registername pointname parametername variablename signalname tag title parameter variable signal point
    objectdesignation designation bezeichnung benennung datenpunkt 名称 参数名称 寄存器名称 变量名称 变量名 参数名 参数 名前 項目 имя название
    наименование параметр label description desc beschreibung bedeutung 描述 说明 含义 内容 описание item key register id function`,
  label: "label displayname anzeigename 显示名称",
  address: `address addr registeraddress modbusaddress addresshex addressdec pointaddress readaddress leseadresse 读地址 startaddress dataaddress adresse adr registeradresse
    地址 寄存器地址 通讯地址 起始地址 アドレス адрес register registers reg registerno registernumber registernr modbusregister 寄存器 регистр
    plcaddress reference ref referenz hex dec offset id key`,
  reference: "",
  writeAddress: "writeaddress writeaddr writeregister schreibadresse 写地址",
  signed: "signed issigned sign vorzeichen 符号",
  table: `table registertype functioncode inputtype regtype objecttype fc funktionscode registertyp registerart tabelle 功能码 寄存器类型
    функция function funktion area type typ 类型 тип datatype`,
  type: `datatype type valuetype datentyp typ dataformat format datenformat 数据类型 类型 数据格式 データ型 型 типданных тип vartype
    sizeofvariable size modbusregister`,
  length: `length len registercount numberofregisters quantity count words size registers länge anzahl größe 长度 数据长度 寄存器个数 寄存器数量
    bytes 字节数`,
  bit: "bit bitnumber bitno bitposition bitoffset bitindex startbit 位",
  bits: "bits bitcount bitlength bitwidth 位数",
  wordOrder: "wordorder wortreihenfolge 字序 swap wordswap endian endianness",
  byteOrder: "byteorder bytereihenfolge 字节序 字节顺序",
  scale: `scale scaling scalefactor scalingfactor factor gain sf coefficient ratio faktor skalierung skalierungsfaktor 系数 比例 倍率 比例系数
    缩放 增益 коэффициент масштаб precision 精度`,
  multiplier: "multiplier multiply multiplikator transform resolution auflösung 分辨率 乘数 множитель",
  divisor: "divisor divider division divisionfactor divide divideby teiler 除数 делитель",
  decimals:
    "decimals decimalplaces decimalpoint decimal dp nachkommastellen dezimalstellen 小数位 小数位数 小数点",
  offset: "offset valueoffset 偏移 偏移量",
  formula: "formula formel lambda expression conversion 公式 negatevalue mask bitmask",
  unit: "unit units uom engunits unitofmeasurement unitofmeasure unité unidad unità eenheid einheit 单位 単位 единица едизм",
  min: "min minimum minvalue minimumvalue lowlimit lolimit low from lowerlimit minwert untergrenze 最小值 最小 下限 最小値 мин минимум",
  max: "max maximum maxvalue maximumvalue highlimit hilimit high to upperlimit maxwert obergrenze 最大值 最大 上限 最大値 макс максимум",
  range:
    "range minmax valuerange settingrange validrange validvalues allowedvalues scope limits bereich wertebereich 范围 取值范围 设定范围 範囲 диапазон",
  access:
    "access rw readwrite rdwr writeread clientaccess accesstype zugriff 读写 读写属性 属性 权限 доступ mode attribute type typ 类型",
  write: "write writeornot writable writeable schreibbar beschreibbar schreiben 可写",
  readOnly: "readonly ro nurlesen schreibgeschützt 只读",
  read: "read readable lesbar lesen 可读",
  command: "command",
  live: "live",
  values: "values enum states options codes coding werte 枚举",
  faults: "faults",
};

const KEYWORDS: [ColumnRole, RegExp][] = [
  ["address", /addr|adres|地址/],
  ["name", /name|名称|bezeichnung/],
  ["table", /^func|function|功能码/],
  ["type", /type|typ$|类型/],
  ["divisor", /divi[sd]/],
  ["multiplier", /multipl/],
  ["scale", /scal(e|ing)(?!d)|fa[ck]tor|系数|倍/],
  ["unit", /units?$|einheit|单位/],
  ["min", /^min/],
  ["max", /^max/],
  ["range", /range|bereich|范围/],
  ["access", /access|zugriff|读写/],
];

/** Matches the headings of common columns that do not affect any value. */
const IRRELEVANT =
  /default|factory|initial|werks|vorgabe|默认|出厂|scanrate|interval|poll|step|schritt|version|firmware|slave|unitid|deviceid|comment|remark|note|bemerk|备注|respect|^(no|nr|index|序号|编号)$/;

const RANKS = new Map<string, Map<ColumnRole, number>>();
for (const role of COLUMN_ROLES)
  for (const [rank, word] of HEADINGS[role].split(/\s+/).filter(Boolean).entries())
    RANKS.set(word, (RANKS.get(word) ?? new Map<ColumnRole, number>()).set(role, rank));

export interface HeadingMatch {
  role: ColumnRole;
  /** The heading's position in the role's list. Absent if the heading only contains a keyword. */
  rank?: number;
}

export function isIrrelevant(heading: string): boolean {
  return IRRELEVANT.test(lettersOf(heading));
}

export function matchHeading(heading: string): HeadingMatch[] {
  const letters = lettersOf(heading);
  const exact = RANKS.get(lettersOf(heading.replace(/[(（[].*/s, ""))) ?? RANKS.get(letters);
  if (exact) return [...exact].map(([role, rank]) => ({ role, rank }));
  if (isIrrelevant(heading) || letters.length > 30) return [];
  return KEYWORDS.filter(([, pattern]) => pattern.test(letters)).map(([role]) => ({ role }));
}

/** Returns true for a heading that is close to a known heading, such as "scael". */
export function isMistypedHeading(heading: string): boolean {
  const letters = lettersOf(heading);
  return letters.length >= 5 && distance(letters, closest(letters, [...RANKS.keys()])) <= 2;
}

/** Returns true if the cells are the header of a register table. */
export function isHeader(cells: readonly string[]): boolean {
  if (cells.some((cell) => /^(0x[\da-f]+|\d+)$/i.test(cell))) return false;
  const known = cells.map(matchHeading).filter((matches) => matches.length > 0);
  return known.length >= 2 && known.flat().some(({ role }) => role === "address");
}
