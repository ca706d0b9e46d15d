/** Unpacks a workbook, within a limit on its size, and reads the XML files in it. */
import { decode, Parser, Unzip, UnzipInflate, unzipSync } from "./libraries";

export const DAMAGED = "the workbook is damaged";
const MAX_UNPACKED_BYTES = 20 * 1024 * 1024;
const TOO_LARGE =
  "the workbook is larger than 20 MB when unpacked. Save the sheet with the registers by itself";
const CHUNK_BYTES = 1024;

/** Returns the files of a ZIP archive by their paths. */
export function unpack(bytes: Buffer): Record<string, Uint8Array> {
  let [measured, stated] = [0, 0];
  // The stated sizes may be false, so the files are first measured as a stream.
  const stream = new Unzip((file) => {
    file.ondata = (error, chunk) => void (measured += error ? 0 : chunk.length);
    file.start();
  });
  stream.register(UnzipInflate);
  try {
    for (let at = 0; at < bytes.length && measured <= MAX_UNPACKED_BYTES; at += CHUNK_BYTES)
      stream.push(bytes.subarray(at, at + CHUNK_BYTES));
    const fits = (size: number): boolean => Math.max(measured, (stated += size)) <= MAX_UNPACKED_BYTES;
    const files = unzipSync(bytes, { filter: ({ originalSize }) => fits(originalSize) });
    if (fits(0)) return files;
  } catch (error) {
    throw new Error(DAMAGED, { cause: error });
  }
  throw new Error(TOO_LARGE);
}

export interface XmlElement {
  name: string;
  attributes: Record<string, string | undefined>;
  text: string;
  children: XmlElement[];
  parent?: XmlElement;
}

/** Visits each element that has one of these names, whatever its namespace, until `visit` returns false. */
export function readXml(
  file: Uint8Array | undefined,
  names: readonly string[],
  visit: (element: XmlElement) => unknown,
): void {
  const parser = new Parser();
  const localName = (name: string): string => name.slice(name.indexOf(":") + 1);
  let open: XmlElement = { name: "", attributes: {}, text: "", children: [] };
  let wantedDepth = 0;
  parser.on("openTag", (name, attributes) => {
    const given = attributes();
    for (const key in given) given[localName(key)] = decode(given[key] ?? "");
    open = { name: localName(name), attributes: given, text: "", children: [], parent: open };
    if (wantedDepth > 0) open.parent?.children.push(open);
    if (wantedDepth > 0 || names.includes(open.name)) wantedDepth++;
  });
  parser.on("text", (text) => (open.text += decode(text)));
  parser.on("cdata", (text) => (open.text += text));
  parser.on("closeTag", () => {
    if (wantedDepth > 0 && --wantedDepth === 0 && visit(open) === false) parser.stop();
    open = open.parent ?? open;
  });
  parser.on("error", () => {
    throw new Error(DAMAGED);
  });
  if (file) parser.parse(new TextDecoder().decode(file));
}
