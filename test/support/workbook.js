/** Builds minimal .xlsx files for tests. */
const { crc32, deflateRawSync } = require("node:zlib");

const OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";

/** Builds a zip archive. `statedSize` makes the archive state a false size for its entries. */
function zip(files, statedSize) {
  const [entries, directory] = [[], []];
  for (const [path, text] of Object.entries(files)) {
    const [name, data] = [Buffer.from(path), Buffer.from(text)];
    const packed = deflateRawSync(data, { level: Buffer.isBuffer(text) ? 0 : 6 });
    const common = Buffer.alloc(26);
    common.writeUInt16LE(20, 0);
    common.writeUInt16LE(8, 4);
    [crc32(data), packed.length, statedSize ?? data.length, name.length].forEach((value, index) =>
      common.writeUInt32LE(value, 10 + 4 * index),
    );
    const reference = Buffer.alloc(14);
    reference.writeUInt32LE(Buffer.concat(entries).length, 10);
    entries.push(Buffer.from("504b0304", "hex"), common, name, packed);
    directory.push(Buffer.from("504b01021400", "hex"), common, reference, name);
  }
  const end = Buffer.concat([Buffer.from("504b0506", "hex"), Buffer.alloc(18)]);
  for (const at of [8, 10]) end.writeUInt16LE(Object.keys(files).length, at);
  end.writeUInt32LE(Buffer.concat(directory).length, 12);
  end.writeUInt32LE(Buffer.concat(entries).length, 16);
  return Buffer.concat([...entries, ...directory, end]);
}

function sheetXml(rows) {
  const merges = (rows.merged ?? []).map((ref) => `<mergeCell ref="${ref}"/>`).join("");
  const cell = (given, reference) => {
    const [value, style = 0] = [given].flat();
    return typeof value === "number"
      ? `<c r="${reference}" s="${style}"><v>${value}</v></c>`
      : `<c r="${reference}" t="inlineStr"><is><t>${value}</t></is></c>`;
  };
  const row = (cells, index) =>
    `<row r="${index + 1}">${cells.map((value, column) => cell(value, String.fromCharCode(65 + column) + (index + 1))).join("")}</row>`;
  return `<worksheet><sheetData>${typeof rows === "string" ? rows : rows.map(row).join("")}</sheetData><mergeCells>${merges}</mergeCells>${rows.after ?? ""}</worksheet>`;
}

/**
 * Builds a workbook. `sheets` maps each sheet's name to its rows, or to their XML. `formats` are the number formats
 * of the styles from 1 on, and `strings` is the XML of each shared string. A cell `[1, 2]` is the number 1 in style 2.
 */
function workbook(sheets, { statedSize, formats = [], strings = [], hidden = [], more = {} } = {}) {
  const links = ["styles", "sharedStrings"].map(
    (type) => `<Relationship Id="${type}" Type="${OFFICE}/${type}" Target="${type}.xml"/>`,
  );
  const codes = formats.map((code, index) => `<numFmt numFmtId="${164 + index}" formatCode="${code}"/>`);
  const styles = formats.map((_, index) => `<xf numFmtId="${164 + index}"/>`);
  const each = (xml) => Object.keys(sheets).map(xml).join("");
  return zip(
    {
      "xl/workbook.xml": `<workbook xmlns:r="${OFFICE}"><sheets>${each((name, index) => `<sheet name="${name}" sheetId="${index + 1}" state="${hidden.includes(name) ? "hidden" : "visible"}" r:id="r${index}"/>`)}</sheets></workbook>`,
      "xl/_rels/workbook.xml.rels": `<Relationships>${each((_, index) => `<Relationship Id="r${index}" Type="${OFFICE}/worksheet" Target="worksheets/${index}.xml"/>`)}${links.join("")}</Relationships>`,
      "xl/styles.xml": `<styleSheet><numFmts>${codes.join("")}</numFmts><cellXfs><xf numFmtId="0"/>${styles.join("")}</cellXfs></styleSheet>`,
      "xl/sharedStrings.xml": `<sst>${strings.map((xml) => `<si>${xml}</si>`).join("")}</sst>`,
      ...Object.fromEntries(
        Object.values(sheets).map((rows, index) => [`xl/worksheets/${index}.xml`, sheetXml(rows)]),
      ),
      ...more,
    },
    statedSize,
  );
}

module.exports = { workbook, zip };
