/** Tests that the importer asks, or skips a row with its cause, wherever it would otherwise have to guess. */
const assert = require("node:assert/strict");
const { exportCsv, exportJson } = require("../../dist/src/maps/files/export");
const { importMap } = require("../../dist/src/maps/files/strict-import");
const { inspect } = require("../../dist/src/maps/inspect/inspect");
const { readRows } = require("../../dist/src/maps/rows/row");
const { bytesOf, inspectWithAnswers, PLAIN } = require("../support/import");
const { workbook } = require("../support/workbook");

const FROM_ZERO = { table: "holding", type: "int16" };
const UNCLEAR = "spaces do not show which column each word belongs to";

/** Each entry has a file, exactly the answers that it needs, its rows, and its skipped rows. */
const TABLES = {
  "a factory setting is no factor": [
    ["Address,Name,R/W,Factory setting", "0x10,Gain,R/W,120"],
    PLAIN,
    ["Gain holding 16 int16 write"],
  ],
  "a heading that fits only in part is confirmed": [
    ["name,address,Power factor,Max (x10)", "a,0,0.9,500"],
    { ...FROM_ZERO, "column:3": "ignore", "column:4": "ignore" },
    ["a holding 0 int16"],
  ],
  "a second column for a limit is asked about": [
    ["name,address,max,high", "a,0,50,40"],
    { ...FROM_ZERO, "column:4": "ignore" },
    ["a holding 0 int16 max=50"],
  ],
  "a wrapped range is no row": [
    ["Register Name", "1 Bath level", "2 Bath target", "0 to 250"],
    { ...PLAIN, base: "one" },
    ["Bath level holding 0 int16", "Bath target holding 1 int16"],
    [`4: ${UNCLEAR}`],
  ],
  "a later 0 does not settle how addresses count": [
    ["address,name", "1,a", "0,stray"],
    { ...PLAIN, base: "one" },
    ["a holding 0 int16"],
    ['3: its address "0" would be -1, and must be from 0 to 65535'],
  ],
  "a range with a remark": [
    ["address,name,range,access", "0,Bath,-20.0 to 80.0 °C (see page 4),R/W"],
    { ...FROM_ZERO, textScale: "scale", "unclear:limits": "without" },
    ["Bath holding 0 int16 scale=0.1"],
  ],
  "cells that are not understood, whose rows are left out": [
    [
      "name,address,max,access,faults",
      "a,0,SH,RW,",
      "b,1,5,level 2,",
      "c,2,5,R,see text",
      "d,3,5,RW,1=open",
      "e,4,5,R,1=open",
    ],
    { ...FROM_ZERO, "unclear:limits": "skip", "unclear:access": "skip", "unclear:faults": "skip" },
    ["d holding 3 int16 max=5 faults=1,open write", "e holding 4 int16 max=5 faults=1,open"],
    [
      '2: the cell for its limits, "SH", is not understood',
      '3: the cell for its access, "level 2", is not understood',
      '4: the cell for its faults, "see text", is not understood',
    ],
  ],
  "a scale in an explanation": [
    [
      "Address\tName\tExplanation",
      "0x20\tBath\tIn steps of 0.1",
      "0x21\tBand\t0.50 ~ 9.99",
      "0x22\tTime\tSince version 2.0.1",
    ],
    { ...PLAIN, textScale: "scale" },
    ["Bath holding 32 int16 scale=0.1", "Band holding 33 int16 scale=0.01", "Time holding 34 int16"],
  ],
  "two address columns with unknown headings, in hex": [
    ["Long\tShort\tName", "0000\t2000\tBath", "000C\t2009\tDuty", "0106\t2010\tTarget"],
    { ...PLAIN, "column:2": "address", radix: "hex" },
    ["Bath holding 8192 int16", "Duty holding 8201 int16", "Target holding 8208 int16"],
  ],
  "codes that only spaces separate, and a unit in the range": [
    ["address,name,range,access", "0,Pump,0: Off 1: On,R/W", "1,Target,5~60 °C,R/W"],
    FROM_ZERO,
    ["Pump holding 0 int16 values=0,Off|1,On write", "Target holding 1 int16 unit=°C min=5 max=60 write"],
  ],
  "Markdown with code and bold": [
    ["| Address | Name |", "|--|--|", "| `0x0020` | **Bath** |"],
    PLAIN,
    ["Bath holding 32 int16"],
  ],
  "names under two keys": [
    JSON.stringify({ inputs: [{ name: "a", address: 0 }], settings: [{ title: "b", address: 9 }] }),
    FROM_ZERO,
    ["a holding 0 int16", "b holding 9 int16"],
  ],
  "a dash for a name, beside a description": [
    ["Address,Parameter,Description", "0,PV,Measured", "1,-,Decimal point"],
    FROM_ZERO,
    ["PV holding 0 int16", "Decimal point holding 1 int16"],
  ],
  "decimals that a parameter names": [
    ["name,address,decimals", "a,0,dP", "b,1,2"],
    { ...FROM_ZERO, "decimals:dp": "1" },
    ["a holding 0 int16 scale=0.1", "b holding 1 int16 scale=0.01"],
  ],
  "a row of a PDF that wraps": [
    ["Address Description Access Default", "10 Bath level R 0", "11 Pump on or off", "R/W 0"],
    PLAIN,
    ["Bath level holding 10 int16"],
    [`3: ${UNCLEAR}`, `4: ${UNCLEAR}`],
  ],
  "one string with a wrong length": [
    ["name,address,type,words", "a,0,ascii,3", "b,3,ascii,9", "c,5,u16,"],
    { table: "holding" },
    ["a holding 0 string length=3", "c holding 5 uint16"],
    ["3: a string needs its length in registers"],
  ],
};

const text = (value) => `<c t="inlineStr"><is><t>${value}</t></is></c>`;
const number = (value, style = 0) => `<c s="${style}"><v>${value}</v></c>`;
/** Builds a sheet's XML. Its rows and cells do not state their positions. */
const sheet = (...rows) => rows.map((cells) => `<row>${cells.join("")}</row>`).join("");
const HEADER = ["name", "address", "scale", "max", "access"].map(text);

describe("the importer, where it would have to guess", () => {
  for (const [name, [file, answers, rows, skipped = []]] of Object.entries(TABLES))
    it(`${name}`, () => {
      const result = inspectWithAnswers(file, answers);
      assert.deepEqual([result.rows, result.skipped], [rows, skipped]);
    });

  it("skips a workbook's row that has an error, a date or a formula with no result", () => {
    const row = (address, scale, max) => [text(`r${address}`), number(address), scale, max, text("RW")];
    const cells = sheet(
      HEADER,
      row(0, "<c><f>1/1</f><v>1</v></c>", '<c t="str"><f>""</f><v></v></c>'),
      row(1, '<c t="e"><f>1/0</f><v>#DIV/0!</v></c>', number(5)),
      row(2, number(1), "<c><f>Z9</f></c>"),
      row(3, "<c><f>Z9</f><v/></c>", number(5)),
      row(4, number(45301, 1), number(5)),
      row(5, number(1), '<c t="e"><v>#N/A</v></c>'),
    );
    const { rows, skipped } = inspectWithAnswers(workbook({ A: cells }, { formats: ["d-mmm"] }), FROM_ZERO);
    assert.deepEqual(rows, ["r0 holding 0 int16 write"]);
    assert.deepEqual(skipped, [
      "3: its scale has no value: the cell is #DIV/0!",
      "4: its max has no value: the cell is (a formula with no result)",
      "5: its scale has no value: the cell is (a formula with no result)",
      "6: its scale has no value: the cell is (a date)",
      "7: its max has no value: the cell is #N/A",
    ]);
  });

  it("asks about an address that only its format shows as hex", () => {
    for (const format of ["0000&quot;H&quot;", "0\\H", "&quot;0x&quot;0000", "0000"]) {
      const file = workbook({ A: sheet(HEADER, [text("a"), number(100, 1)]) }, { formats: [format] });
      const rowsFor = (radix) => inspectWithAnswers(file, { ...PLAIN, radix }).rows;
      assert.deepEqual(
        [rowsFor("hex"), rowsFor("decimal")],
        [["a holding 256 int16"], ["a holding 100 int16"]],
      );
    }
  });

  it("reads a workbook's shared strings, with their runs and escapes, and without phonetic guides", () => {
    const strings = [
      "<t/>",
      '<r><t>A &amp; </t></r><r><t xml:space="preserve">B_x0021_&#176;</t></r><rPh><t>x</t></rPh>',
    ];
    const file = workbook({ A: sheet(HEADER, ['<c t="s"><v>1</v></c>', number(0)]) }, { strings });
    assert.deepEqual(inspectWithAnswers(file, FROM_ZERO).rows, ["A & B!° holding 0 int16"]);
  });

  it("answers quickly and clearly to deep JSON, a far cell and very many blank lines", () => {
    for (const [open, close] of [
      ["[", "]"],
      ['{"a":[', "]}"],
    ])
      assert.throws(
        () => inspect(bytesOf(open.repeat(50_000) + close.repeat(50_000))),
        /nested more than 32 levels/,
      );
    const far = `${sheet(HEADER, [text("a"), number(0)])}<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>`;
    const { rows, skipped } = inspectWithAnswers(workbook({ A: far }), FROM_ZERO);
    assert.deepEqual([rows, skipped], [["a holding 0 int16"], ["1048576: it has no address"]]);
    const { entries } = inspect(bytesOf(`name,address\n${"\n,\n".repeat(245_000)}a,0`));
    assert.deepEqual(
      entries.map(({ row }) => row),
      [490_002],
    );
  });

  it("says that text from a PDF forms no table, if its headings cannot be told apart", () => {
    for (const lines of [
      ["Address Parameter name Data type", "1 Bath level s16"],
      ["1 Bath level R", "2 Target R/W"],
    ])
      assert.throws(() => inspect(bytesOf(lines)), /no table was found/);
  });

  it("takes corrected cells, also for a skipped row, and refuses a row that the table does not have", () => {
    const file = ["name,address,max", "a,0,9", "b,l0,5", "c, d,2,7"];
    const corrections = { 2: { 3: "" }, 3: { 2: "10" }, 4: { 1: "c, d", 2: "2", 3: "7" } };
    const { rows, skipped } = inspectWithAnswers(file, FROM_ZERO, corrections);
    assert.deepEqual(
      [rows, skipped],
      [["a holding 0 int16", "b holding 10 int16 max=5", "c, d holding 2 int16 max=7"], []],
    );
    assert.throws(() => inspect(bytesOf(file), {}, undefined, { 9: {} }), /no row 9/);
  });
});

describe("the columns of map format 3, in files", () => {
  const ROWS = readRows([
    { name: "pv", address: 0, role: "temperature", decimalsFrom: "dp", faultIf: "broken" },
    { name: "sv", address: 1, role: "setpoint", decimalsFrom: "dp", writeAddress: 40001 },
    { name: "dp", address: 2 },
    { name: "broken", address: 3, bit: 6 },
    { name: "run", address: 3, bit: 1, writeAddress: 0, writeCodes: "true=256; false=257" },
  ]);

  it("come back whole from our exports, with no question and no warning", () => {
    for (const file of [
      exportCsv(ROWS),
      exportJson(ROWS),
      JSON.stringify(ROWS).replace("40001", '"0x9C41"'),
    ]) {
      const { rows, questions, skipped, notes } = inspect(bytesOf(file));
      assert.deepEqual([rows, questions, skipped, notes], [ROWS, [], [], []]);
      assert.deepEqual(importMap(bytesOf(file)), { rows: ROWS });
    }
  });

  it("are left out with a warning where an older file uses their names for something else", () => {
    const rows = readRows([
      { name: "a", address: 1 },
      { name: "b", address: 2 },
    ]);
    const [header, first, second] = exportCsv(rows).split("\r\n");
    for (const [one, other] of [
      ["value.temperature", "state"],
      ["temperature", "temperature"],
      ["", ""],
    ]) {
      const file = bytesOf([`${header},role`, `${first},${one}`, `${second},${other}`]);
      assert.deepEqual(importMap(file), {
        rows,
        warnings: ['These columns are not known and were left out: "role"'],
      });
      assert.deepEqual(
        [inspect(file).rows, inspect(file).notes[0].text],
        [rows, "These columns are left out: role"],
      );
    }
    assert.deepEqual(importMap(bytesOf(["name,address,writeAddress", "a,1,-", "b,2,7"])).rows, rows);
  });

  it("are never left out to hide a broken reference", () =>
    assert.throws(() => importMap(bytesOf(exportCsv(ROWS.slice(0, 2)))), /decimalsFrom names "dp"/));
});
