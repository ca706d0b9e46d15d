const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { join } = require("node:path");
const { inspect } = require("../../dist/src/maps/inspect/inspect");
const { sheetsIn } = require("../../dist/src/workbook/workbook");
const { inspectWithAnswers } = require("../support/import");
const { workbook } = require("../support/workbook");

const FOLDER = join(__dirname, "..", "fixtures", "workbooks");
const HOLDING = { table: "holding" };
const cellsOf = (bytes) =>
  sheetsIn(bytes)[0]
    .read({ lines: 100, columns: 100, cells: 1000 })
    .map(({ cells }) => cells);
const rowsOf = (table, options, answers = HOLDING) =>
  inspectWithAnswers(workbook({ A: table }, options), answers).rows;

describe("a workbook that another program wrote", () => {
  for (const [name, rows] of Object.entries(require("../fixtures/workbooks/openpyxl-cells.json")))
    it(`has the cells that openpyxl reads: ${name}`, () => {
      const expected = rows.map((row) => row.map((cell) => String(cell ?? "")));
      assert.deepEqual(cellsOf(readFileSync(join(FOLDER, name))), expected);
    });
});

describe("a workbook's number", () => {
  for (const [value, format, shown] of [
    [1, "0%", "100%"],
    [0.001, "0.0%", "0.1%"],
    [0.125, "0%", "12.5%"],
    [20.1, "0.00", "20.10"],
    [0.015, "0.00", "0.015"],
    [3600, "#,##0", "3600"],
    [20, "0.000", "20"],
    [17, "00000", "00017"],
    [1, "&quot;4&quot;0000", "40001"],
    [25, "0.0 &quot;°C&quot;", "25.0 °C"],
    [4000, "0&quot;.&quot;0", "400.0"],
    [-5, "0;(0)", "-5"],
    [0, "0;-0;&quot;-&quot;", "0"],
    [0.1, "# ?/?", "0.1"],
    [1500, "0.0E+00", "1500"],
    [5, "0.0.0[", "5"],
  ])
    it(`is ${shown} in the format ${format}`, () => {
      assert.deepEqual(cellsOf(workbook({ A: [[[value, 1]]] }, { formats: [format] })), [[shown]]);
    });

  it("gives the limit, the scale and the bit that it shows", () => {
    const table = [
      ["Address", "Name", "Type", "Unit", "Max"],
      [0, "limit", "int16", "%", [1, 1]],
      [1, "output", "int16", [0.001, 2]],
      [[20.1, 3], "hot", "bit"],
    ];
    assert.deepEqual(rowsOf(table, { formats: ["0%", "0.0%", "0.00"] }), [
      "limit holding 0 int16 unit=% max=100",
      "output holding 1 int16 scale=0.1 unit=%",
      "hot holding 20 bit bit=10",
    ]);
  });

  it("has a decimal point, but does not settle what the dot in a text means", () => {
    const table = [
      ["Address", "Name", "Type", "Scale", "Max"],
      [0, "a", "float32", 1, 1.125],
    ];
    const answers = { ...HOLDING, wordOrder: "big" };
    assert.match(rowsOf(table, {}, answers)[0], /max=1.125/);
    table.push([2, "b", "int16", 1, "3.600"]);
    const [a, b] = rowsOf(table, {}, { ...answers, decimalMark: "comma" });
    assert.deepEqual([/max=(\S+)/.exec(a)[1], /max=(\S+)/.exec(b)[1]], ["1.125", "3600"]);
  });
});

describe("a workbook's table", () => {
  const TABLE = [
    ["Address", "Name", "Type"],
    [0, "pv", "int16"],
    [1, "sp", "int16"],
  ];
  const ROWS = ["pv holding 0 int16", "sp holding 1 int16"];

  it("keeps its last row beside a drop-down list", () => {
    const after = "<extLst><ext><x14:formula1><xm:f>Lists!$A$1:$A$2</xm:f></x14:formula1></ext></extLst>";
    assert.deepEqual(rowsOf(Object.assign([...TABLE], { after })), ROWS);
  });

  it("is not replaced by a workbook that is embedded in it", () => {
    const old = workbook({ A: [TABLE[0], [0, "old", "int16"]] });
    assert.deepEqual(rowsOf(TABLE, { more: { "xl/embeddings/old.xlsx": old } }), ROWS);
  });

  it("is never taken from a hidden sheet without a question", () => {
    for (const sheets of [
      { Old: TABLE },
      {
        Old: TABLE,
        New: [
          ["Nº", "Quoi"],
          [0, "pv"],
        ],
      },
      { Old: TABLE, New: TABLE },
    ]) {
      const { rows, questions } = inspect(workbook(sheets, { hidden: ["Old"] }), HOLDING);
      assert.deepEqual(
        [rows, questions[0].choices, questions[0].samples],
        [[], Object.keys(sheets).reverse(), { Old: "hidden" }],
      );
    }
  });

  it("may have a header that is merged over two rows", () => {
    const table = [
      ["Address", "Name", "Type", "Limits", ""],
      ["", "", "", "Min", "Max"],
      [0, "sp", "int16", 5, 400],
    ];
    table.merged = ["A1:A2", "B1:B2", "C1:C2", "D1:E1"];
    assert.deepEqual(rowsOf(table), ["sp holding 0 int16 min=5 max=400"]);
  });

  it("gives one row for a value that is merged over its two addresses", () => {
    const table = [["Address", "Name", "Type"], [0, "pv", "float32"], [1], [2, "sp"], [3], [7, "odd"]];
    table.merged = ["B2:B3", "B4:B5", "C2:C6"];
    const rows = rowsOf(table, {}, { ...HOLDING, wordOrder: "big" });
    assert.deepEqual(
      rows.map((row) => row.split(" float32")[0]),
      ["pv holding 0", "sp holding 2", "odd holding 7"],
    );
  });

  it("keeps a row whose note has no heading, and skips a bit that may be 1 or 10", () => {
    const table = [
      TABLE[0],
      [0, "pv", "int16", "a note"],
      [20.09, "a", "bit"],
      [20.1, "b", "bit"],
      [20.11, "c", "bit"],
    ];
    assert.deepEqual(rowsOf(table), [
      "pv holding 0 int16",
      "a holding 20 bit bit=9",
      "c holding 20 bit bit=11",
    ]);
  });

  it("does not believe the 0 that xlsxwriter stores for a formula", () => {
    assert.deepEqual(cellsOf(readFileSync(join(FOLDER, "formulas", "xlsxwriter.xlsx"))), [
      ["0", "(a formula with no result)", "20"],
    ]);
  });

  it("is refused if its XML is cut short, or has too many cells", () => {
    assert.throws(() => inspect(workbook({ A: "<row><c><v>1</v>" })), /damaged/);
    const row = `<row>${"<c><v>1</v></c>".repeat(100)}</row>`;
    assert.throws(() => inspect(workbook({ A: row.repeat(4001) })), /more than 400000 cells/);
  });
});
