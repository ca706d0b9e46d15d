import { decode, encodingExists } from "iconv-lite";
import { quote } from "../../../errors";
import { decodeText } from "../../files/decode";
import { BadAnswer, type Interview } from "../interview";
import { meaningsOf } from "../spellings/headings";

const CODE_PAGES = [
  "windows-1252",
  "gbk",
  "shift_jis",
  "windows-1251",
  "windows-1250",
  "big5",
  "euc-kr",
  "macintosh",
  "cp850",
];
const SAMPLE_LENGTH = 60;
const HEAD_LENGTH = 2000;

function knownHeadings(text: string): number {
  const cells = text.slice(0, HEAD_LENGTH).split(/[,;|\s"]+/);
  return cells.filter((cell) => /\P{ASCII}/u.test(cell) && meaningsOf(cell).length > 0).length;
}

/** With a stray byte in it. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const odd = bytes.toString().match(/\P{ASCII}/gu) ?? [];
  return odd.filter((character) => character === "\uFFFD").length <= odd.length / 4;
}

function sampleOf(text: string): string {
  const words = new Set(text.split(/[,;|\s"]+/).filter((word) => /\P{ASCII}/u.test(word)));
  return [...words].slice(0, SAMPLE_LENGTH).join(" ").slice(0, SAMPLE_LENGTH);
}

/** Only Unicode says what it is. A file whose only odd character is the degree sign needs no question either. */
export function textOf(bytes: Buffer, interview: Interview): string {
  const { text, isGuess } = decodeText(bytes);
  if (!isGuess || (!/[^\0-\x7f°]/.test(text) && interview.isOpen("encoding"))) return text;
  const readings = [...(isMostlyUtf8(bytes) ? ["utf-8"] : []), ...CODE_PAGES]
    .map((name) => ({ name, text: decode(bytes, name) }))
    .filter((reading) => /^(utf-8|windows-1252)$/.test(reading.name) || !reading.text.includes("\uFFFD"))
    .sort((a, b) => knownHeadings(b.text) - knownHeadings(a.text));
  const encoding = interview.ask({
    id: "encoding",
    text: "The file does not say which encoding it has. In which does it read right?",
    choices: readings.map(({ name }) => name),
    samples: Object.fromEntries(readings.map((reading) => [reading.name, sampleOf(reading.text)])),
  });
  if (!encodingExists(encoding)) throw new BadAnswer(`the encoding ${quote(encoding)} is not known`);
  return decodeText(bytes, encoding).text;
}
