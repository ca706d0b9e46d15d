import { decode, encodingExists } from "iconv-lite";
import { quote } from "../../../common/errors";
import { decodeText } from "../../files/decode";
import { BadAnswer, type ImportQuestions } from "../import-questions";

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

/** Returns true for UTF-8 text that has a few invalid bytes. */
function isMostlyUtf8(bytes: Buffer): boolean {
  const nonAscii = bytes.toString().match(/\P{ASCII}/gu) ?? [];
  return nonAscii.filter((character) => character === "\uFFFD").length <= nonAscii.length / 4;
}

function sampleOf(text: string): string {
  const words = new Set(text.split(/[,;|\s"]+/).filter((word) => /\P{ASCII}/u.test(word)));
  return [...words].slice(0, SAMPLE_LENGTH).join(" ").slice(0, SAMPLE_LENGTH);
}

/**
 * Decodes the file, and asks for its encoding if it is not Unicode. No question is needed if the degree sign is the
 * only non-ASCII character.
 */
export function textOf(bytes: Buffer, importQuestions: ImportQuestions): string {
  const { text, isGuess } = decodeText(bytes);
  if (!isGuess || (!/[^\0-\x7f°]/.test(text) && importQuestions.isOpen("encoding"))) return text;
  const decodings = [...(isMostlyUtf8(bytes) ? ["utf-8"] : []), ...CODE_PAGES]
    .map((name) => ({ name, text: decode(bytes, name) }))
    .filter((decoding) => /^(utf-8|windows-1252)$/.test(decoding.name) || !decoding.text.includes("\uFFFD"));
  const encoding = importQuestions.ask({
    id: "encoding",
    text: "The file does not say which encoding it has. In which does it read right?",
    choices: decodings.map(({ name }) => name),
    samples: Object.fromEntries(decodings.map((decoding) => [decoding.name, sampleOf(decoding.text)])),
  });
  if (!encodingExists(encoding)) throw new BadAnswer(`the encoding ${quote(encoding)} is not known`);
  return decodeText(bytes, encoding).text;
}
