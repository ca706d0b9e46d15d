/** Tests the import with invented tables, in the formats that makers and tools use. */
const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const fc = require("fast-check");
const { encode } = require("iconv-lite");
const { exportCsv, exportJson } = require("../../dist/src/maps/files/export");
const { importMap } = require("../../dist/src/maps/files/strict-import");
const { inspect } = require("../../dist/src/maps/inspect/inspect");
const { readRows } = require("../../dist/src/maps/rows/row");
const { bytesOf, describeRow, inspectWithAnswers, PLAIN } = require("../support/import");
const { workbook, zip } = require("../support/workbook");

const fixture = (name) => readFileSync(require.resolve(`../fixtures/${name}`));

const DIALECTS = {
  "a factor that divides": [
    ["name,address,factor", "t,4,10"],
    { ...PLAIN, scale: "divide" },
    ["t holding 4 int16 scale=0.1"],
  ],
  "decimals of a float": [
    ["name,address,type,decimals", "i,6,float32,3", "u,8,uint16,1"],
    { base: "zero", table: "holding", wordOrder: "big" },
    ["i holding 6 float32 wordOrder=big", "u holding 8 uint16 scale=0.1"],
  ],
  "raw limits": [
    ["name,address,scale,max,access", "sp,5,0.5,90,R/W"],
    { ...PLAIN, limits: "raw" },
    ["sp holding 5 int16 scale=0.5 max=45 write"],
  ],
  "references from 40000": [
    ["name,address", "a,40000", "b,40002"],
    { base: "reference0", type: "int16" },
    ["a holding 0 int16", "b holding 2 int16"],
  ],
  "addresses from 1": [["name,address", "v,501"], { ...PLAIN, base: "one" }, ["v holding 500 int16"]],
  "function, size and multiplier": [
    ["name,address,function,size,multiplier", "v,1,4,u32,0.1"],
    { base: "zero", wordOrder: "little" },
    ["v input 1 uint32 wordOrder=little scale=0.1"],
  ],
  "columns with no heading": [
    ["name,address,,", "v,1,input,0.1"],
    { base: "zero", type: "int16", "column:4": "scale", scale: "multiply" },
    ["v input 1 int16 scale=0.1"],
  ],
  "a write-only row": [
    ["name,address,access", "reset,1,W"],
    PLAIN,
    ["reset holding 1 int16 read=false write"],
  ],
  "no header, in hex": [
    ["0x0000;v1", "0x000A;a1"],
    { "column:1": "address", table: "input", type: "float32", wordOrder: "big" },
    ["v1 input 0 float32 wordOrder=big", "a1 input 10 float32 wordOrder=big"],
  ],
  "a maker's type codes": [
    [
      "Function Code;Modbus address;Object designation;Min. value;Max. value;Step size;Data type;Write/read (w/r)",
      "0x04;11;OUT;;;;2;r",
      "0x03;21;OUT;5;30;1;2;r/w",
      "0x04;12;HOURS;;;;6;r",
    ],
    { base: "one", "type:2": "int16*0.1", "type:6": "uint16", limits: "scaled" },
    [
      "OUT input 10 int16 scale=0.1",
      "OUT_2 holding 20 int16 scale=0.1 min=5 max=30 write",
      "HOURS input 11 uint16",
    ],
  ],
  "scales such as 1/10 and *10, and a register count that is wrong": [
    [
      "Register Type,Register Address,Register Count,Name,Data Type,Unit,Scale Factor",
      "Input,10,3,Kessel,int16,°C,1/10",
      "Input,11,3,Pumpe,uint16,-,-",
      "Holding,32000,1,Soll,int16,°C,*10",
    ],
    { base: "zero", scale: "divide" },
    [
      "Kessel input 10 int16 scale=0.1 unit=°C",
      "Pumpe input 11 uint16",
      "Soll holding 32000 int16 scale=0.1 unit=°C",
    ],
  ],
  "a SCADA tag list": [
    [
      "Tag Name,Address,Data Type,Respect Data Type,Client Access,Scan Rate,Scaling",
      "A,400001,Word,1,R/W,100,",
      "B,300002,Short,1,R/W,100,",
      "C,000017,Boolean,1,RO,100,",
      "D,400003.4,Boolean,1,R/W,100,",
      "E,400005,Word,1,RO,100,Linear",
    ],
    { base: "reference" },
    ["A holding 0 uint16 write", "B input 1 int16", "C coil 16 bit", "D holding 2 bit bit=4 write"],
    ['6: its scale "Linear" is not understood'],
  ],
  "ranges of addresses, bits and strings": [
    [
      "Name,Registers,Data Type,Scaling",
      "# section",
      "Serial,33000 - 33003,String,1",
      "Energy,33004 - 33005,Uint32,0.1",
      "Fault,33006,bool (bit 4),-",
      "Tag,33010,string[2],",
      "Next,33012,>f,",
      "Map,-,-,-",
    ],
    { base: "zero", table: "input", wordOrder: "big" },
    [
      "Serial input 33000 string length=4",
      "Energy input 33004 uint32 wordOrder=big scale=0.1",
      "Fault input 33006 bit bit=4",
      "Tag input 33010 string length=2",
      "Next input 33012 float32 wordOrder=big",
    ],
    ["8: it has no address"],
  ],
  "limits that imply a signed type, and shifted cells": [
    [
      "Function_Code,Address_HEX,Address_DEC,Access,Register_Name,Description,Min,Max,Multiplier,Unit",
      '01,0x0000,0,R/-,pump,Relay,0,1,,"0 - OFF; 1 - ON"',
      "04,0x0010,16,R/-,air,Outside,-999,999,0.1,°C",
      "03,0x0011,17,R/W,key,Key,0,0,1,",
      "03,0x0012,18,R/W,boost,Modes 3, 4,10,50,1,%",
    ],
    { type: "uint16", limits: "raw" },
    [
      "pump coil 0 bit",
      "air input 16 int16 scale=0.1 unit=°C min=-99.9 max=99.9",
      "key holding 17 uint16 write",
    ],
    [
      "5: it has more cells than the header, so some have shifted. A cell that holds the separator needs quotes",
    ],
  ],
  "a reference beside the address": [
    ["Reference,Address,Parameter,Format", "30001,0000,PV,INT", "40011,000A,SV,UINT"],
    { "type:int": "int16", "type:uint": "uint16" },
    ["PV input 0 int16", "SV holding 10 uint16"],
  ],
  "titles that name the table": [
    [
      "Holding registers",
      "Name,Address,Type",
      "a,0,s16",
      "Input registers",
      "Name,Address,Type",
      "b,0,s16",
      "Address,Bit,Name",
      "5,1,c",
    ],
    {},
    ["a holding 0 int16", "b input 0 int16"],
    ["8: it is under other headings, in row 7. Paste that part by itself"],
  ],
  "a readonly column, and a type column that names the table": [
    ["Title,ID,type,readonly", "a,0,input_register,true", "b,1,holding,false"],
    { type: "int16" },
    ["a input 0 int16", "b holding 1 int16 write"],
  ],
  "a scale in the unit, and hex without a prefix": [
    ["地址,名称,单位,读写,范围", "0010,温度,0.1℃,只读,", "0011,设定,0.1℃,读写,0~400"],
    { ...PLAIN, radix: "hex", limits: "scaled" },
    ["温度 holding 16 int16 scale=0.1 unit=℃", "设定 holding 17 int16 scale=0.1 unit=℃ min=0 max=400 write"],
  ],
  "a scale that is a power of ten": [
    ["name,address,sf", "a,0,-1", "b,1,1"],
    { table: "holding", type: "int16", scale: "power" },
    ["a holding 0 int16 scale=0.1", "b holding 1 int16 scale=10"],
  ],
  "1.250 with a dot as the thousands separator": [
    ["name;address;max", "a;0;1.250"],
    { table: "holding", type: "int16", decimalMark: "comma" },
    ["a holding 0 int16 max=1250"],
  ],
  "a mistyped heading": [
    ["name,address,scael", "a,0,0.5"],
    { table: "holding", type: "int16", "column:3": "multiplier" },
    ["a holding 0 int16 scale=0.5"],
  ],
  "a limit that is not understood": [
    ["name,address,min,max,access", "a,0,OFF/20,70,rw"],
    { "unclear:limits": "without", table: "holding", type: "int16" },
    ["a holding 0 int16 max=70"],
  ],
  "JSON lists under any key": [
    JSON.stringify({
      device: {
        id: 3,
        input: [{ register: 0, name: "f", division: 100 }],
        holding: [{ register: 7, name: "g" }, 5],
      },
    }),
    { type: "int16" },
    ["f input 0 int16 scale=0.01", "g holding 7 int16"],
    ["3: it must be an object with a name and an address"],
  ],
  "limits in hex, and a thousand as k": [
    [
      "name,address,type,range,access",
      "a,0,u16,0010H~0100H,RW",
      "b,1,u16,0~24h,RW",
      "c,2,u16,0~10k,RW",
      "d,3,s16,±100,RW",
    ],
    { "unclear:limits": "without", table: "holding" },
    [
      "a holding 0 uint16 min=16 max=256 write",
      "b holding 1 uint16 unit=h min=0 max=24 write",
      "c holding 2 uint16",
      "d holding 3 int16 min=-100 max=100 write",
    ],
  ],
  "a precision, and swapped words": [
    JSON.stringify([{ name: "a", address: 0, data_type: "uint32", precision: 2, swap: "word" }]),
    { table: "input", "column:4": "ignore" },
    ["a input 0 uint32 wordOrder=little"],
  ],
  "digits for access": [
    ["name,address,type,Access", "a,0,u16,1", "b,1,u16,3"],
    { "unclear:access": "without", table: "holding" },
    ["a holding 0 uint16", "b holding 1 uint16"],
  ],
  "a title that ends the input registers": [
    ["name,address,type", "Input registers", "a,0,u16", "Settings", "b,0,u16"],
    { table: "holding" },
    ["a input 0 uint16", "b holding 0 uint16"],
    ["4: it has no address"],
  ],
  "scales before and after the unit": [
    [
      "name,address,type,unit",
      "a,0,s16,°C/10",
      "b,1,s16,1/10 °C",
      "c,2,s16,V*100",
      "d,3,s16,°C (0.1)",
      "f,5,s16,m3/h",
    ],
    { table: "input", scale: "divide" },
    [
      "a input 0 int16 scale=0.1 unit=°C",
      "b input 1 int16 scale=0.1 unit=°C",
      "c input 2 int16 scale=0.01 unit=V",
      "d input 3 int16 scale=0.1 unit=°C",
      "f input 5 int16 unit=m3/h",
    ],
  ],
  "a scale that only the range shows": [
    ["name,address,type,access,range", "P,0,int16,RW,0.1 to 999.9"],
    { table: "holding", limitDecimals: "scale", limits: "scaled" },
    ["P holding 0 int16 scale=0.1 min=0.1 max=999.9 write"],
  ],
  "another address for writing, and a column for the sign": [
    ["name,read address,write address,signed,access", "sp,0,100,no,RW"],
    { table: "holding", type: "int16" },
    ["sp holding 0 uint16"],
  ],
  "cells that are merged downwards": [
    workbook({
      A: Object.assign(
        [
          ["name", "address", "table", "type", "scale"],
          ["a", 0, "input", "s16", 0.1],
          ["b", 1],
        ],
        { merged: ["C2:C3", "D2:D3", "E2:E3"] },
      ),
    }),
    {},
    ["a input 0 int16 scale=0.1", "b input 1 int16 scale=0.1"],
  ],
  "limits under an unknown heading": [
    ["name,address,type,access,Erlaubt", "sp,0,s16,RD/WR,0~400"],
    { "column:5": "range", table: "holding" },
    ["sp holding 0 int16 min=0 max=400 write"],
  ],
  "a header of two lines": [
    ["Name,Address,,Type,Limits,", ",Dec,Hex,,Min,Max", "a,0,0,s16,1,9", "b,16,10,s16,,"],
    { table: "holding" },
    ["a holding 0 int16 min=1 max=9", "b holding 16 int16"],
  ],
  "formats that give the decimals": [
    ["Address,Description,Type,Format", "0,Voltage,U32,FIX2", "2,State,U32,ENUM"],
    { "column:4": "decimals", "decimals:enum": "0", table: "input", wordOrder: "big" },
    ["Voltage input 0 uint32 wordOrder=big scale=0.01", "State input 2 uint32 wordOrder=big"],
  ],
  "two keys for the table": [
    JSON.stringify({
      sensors: [{ name: "t", address: 0, input_type: "input" }],
      switches: [{ name: "heater", address: 4, write_type: "coil" }],
    }),
    { type: "int16" },
    ["t input 0 int16", "heater coil 4 bit"],
  ],
  "ESPHome filters": [
    JSON.stringify(
      [[], [{ offset: -40 }]].map((filters, at) => ({
        name: `s${at}`,
        address: 2 * at,
        register_type: "read",
        value_type: "U_DWORD_R",
        filters,
      })),
    ),
    {},
    ["s0 input 0 uint32 wordOrder=little"],
    ['2: its "expression" is "[{\\"offset\\":-40}]", which cannot be carried out'],
  ],
  "JSON with the names as keys": [
    JSON.stringify({ volts: { addr: 0, value_type: "U_WORD" }, watts: { addr: 1, value_type: "S_WORD" } }),
    { table: "input" },
    ["volts input 0 uint16", "watts input 1 int16"],
  ],
  "text from a PDF with single spaces": [
    [
      "Address Parameter Type Access Min Max Unit",
      "40001 Process value s16 R - - °C",
      "40002 Alarm 1 limit s16 R/W -50 400 °C",
      "40003 Heat output u16 R/W 100 %",
    ],
    { base: "reference" },
    ["Process value holding 0 int16 unit=°C", "Alarm 1 limit holding 1 int16 unit=°C min=-50 max=400 write"],
    ["4: spaces do not show which column each word belongs to"],
  ],
  "text from a PDF with aligned columns": [
    [
      "Address  Name         Type   Min   Max",
      "0        Heat output  u16    0     100",
      "1        Cool output  u16          100",
    ],
    { table: "holding" },
    ["Heat output holding 0 uint16 min=0 max=100"],
    ["3: spaces do not show which column each word belongs to"],
  ],
};

const GERMAN = [
  ["Adresse", "Bezeichnung", "Datentyp", "Multiplikator", "Einheit", "Zugriff", "Max"],
  [0, "Vorlauf", "S16", 0.1, "°C", "L", ""],
  [1, "Sollwert", "U16", 0.125, "bar", "L/S", 1.125],
];
const GERMAN_ROWS = [
  "Vorlauf holding 0 int16 scale=0.1 unit=°C",
  "Sollwert holding 1 uint16 scale=0.125 unit=bar max=1.125 write",
];
const joined = (separator) => GERMAN.map((cells) => cells.join(separator)).join("\r\n");

describe("inspecting a maker's table", () => {
  for (const [dialect, [file, answers, rows, skipped = []]] of Object.entries(DIALECTS)) {
    it(`reads ${dialect}`, () => {
      const result = inspectWithAnswers(file, answers);
      assert.deepEqual([result.rows, result.skipped], [rows, skipped]);
    });
  }

  const SAVED_AS = {
    commas: joined(","),
    "semicolons and decimal commas": joined(";").replaceAll(".", ","),
    "UTF-16 with tabs": encode(joined("\t"), "utf-16"),
    "Windows-1252": encode(joined(","), "windows-1252"),
    "a Markdown table": `|${joined("|").replace("\r\n", "\r\n--|--\r\n").replaceAll("\r\n", "|\r\n|")}|`,
    "a paste from a PDF": joined(" ").replace("L \r", "L -\r"),
    "a workbook": workbook({
      Notes: [
        ["Rev", "Text"],
        [1, "first"],
      ],
      Register: [["Typ 7"], [], ...GERMAN],
    }),
    JSON: JSON.stringify({
      list: GERMAN.slice(1).map((cells) =>
        Object.fromEntries(cells.map((cell, index) => [GERMAN[0][index], cell])),
      ),
    }),
  };
  for (const [form, file] of Object.entries(SAVED_AS))
    it(`gives the same rows for ${form}`, () =>
      assert.deepEqual(inspectWithAnswers(file, { table: "holding", limits: "scaled" }).rows, GERMAN_ROWS));

  for (const [encoding, header, name] of [
    ["gbk", "名称,地址", "温度"],
    ["shift_jis", "名称,アドレス", "温度表示"],
    ["windows-1251", "Сигнал,Ячейка", "Температура"],
  ]) {
    it(`asks for the encoding, and reads ${encoding}`, () => {
      const { rows } = inspectWithAnswers(encode(`${header}\n${name},0`, encoding), {
        encoding,
        ...(encoding === "windows-1251" && { "column:2": "address" }),
        table: "input",
        type: "int16",
      });
      assert.deepEqual(rows, [`${name} input 0 int16`]);
    });
  }

  it("gives no row that an unanswered question could change, and asks which sheet", () => {
    const { rows, entries } = inspect(bytesOf(["name,address,table,type", "a,0,input,u16", "b,1,input,u32"]));
    assert.deepEqual(
      [rows.map(describeRow), entries.map(({ waitsFor }) => waitsFor)],
      [["a input 0 uint16"], [[], ["wordOrder"]]],
    );
    const sheet = (name) => [
      ["name", "address", "type"],
      [name, 0, "u16"],
    ];
    const both = workbook({ "Holding registers": sheet("a"), "Input registers": sheet("b") });
    assert.deepEqual(inspectWithAnswers(both, { sheet: "Input registers" }).rows, ["b input 0 uint16"]);
  });

  it("asks whether four digits are decimal or hex", () => {
    const rowsFor = (radix) => inspectWithAnswers(["name,address", "a,2000"], { ...PLAIN, radix }).rows;
    assert.deepEqual(
      [rowsFor("decimal"), rowsFor("hex")],
      [["a holding 2000 int16"], ["a holding 8192 int16"]],
    );
  });

  it("numbers rows as a spreadsheet does, lists all bad ones, and makes every name usable", () => {
    const long = "x".repeat(70);
    const { rows, skipped } = inspectWithAnswers(
      [
        "name,address",
        '"two',
        'lines",0',
        "",
        "bad,70000",
        "__proto__,1",
        ",2",
        "a,3",
        "a,4",
        "a_2,5",
        `${long},6`,
      ],
      { table: "coil" },
    );
    assert.deepEqual(
      rows.map((row) => row.split(" coil")[0]),
      ["two lines", "__proto___2", "a", "a_3", "a_2", long.slice(0, 64)],
    );
    assert.deepEqual(
      skipped.map((cause) => parseInt(cause)),
      [4, 6],
    );
  });

  it("offers trial rows for each choice, all of them read-only", () => {
    const { questions } = inspect(
      bytesOf(["name,address,type,access", "a,30002,u16,RW", "b,40003,u16,W"]),
      {},
      [],
    );
    const { reference, one } = questions.find(({ id }) => id === "base").trials;
    assert.deepEqual(
      [reference.map(describeRow), one.map(describeRow)],
      [["a input 1 uint16"], ["a holding 30001 uint16"]],
    );
  });

  const REFUSED = [
    ["modbus:\n  - name: t\n    address: 1\n", /YAML/],
    ['[{"id":"a","type":"inject","wires":[]}]', /Node-RED flow/],
    ["<?xml version='1.0'?><map/>", /XML/],
    ["%PDF-1.7", /PDF/],
    [fixture("settings-1.json"), /backup of settings/],
    [zip({ "content.xml": "", mimetype: "", opendocument: "" }), /OpenDocument/],
    [workbook({ A: " ".repeat(21 * 2 ** 20) }, { statedSize: 100 }), /larger than 20 MB when unpacked/],
    [workbook({ A: GERMAN }).subarray(0, 500), /damaged|cannot be read/],
    ["Dear customer,\nthank you.", /no table/],
    [`name,address\n${"a,1\n".repeat(2001)}`, /more than 2000 rows/],
    [" ".repeat(2 ** 20 + 1), /larger than 1 MB/],
  ];
  for (const [file, message] of REFUSED)
    it(`refuses with: ${message.source}`, () => assert.throws(() => inspect(bytesOf(file)), message));

  it("gives only rows that a node accepts, whatever the cells hold", () => {
    const cell = fc.constantFrom(
      "",
      "-",
      "0",
      "1",
      "10",
      "-1",
      "0,5",
      "40001",
      "0x10",
      "1-2",
      "u8",
      "bit 3",
      "floatle",
      "string[2]",
      "W",
      "rw",
      "coil",
      "4",
      "a",
      "1/0",
      "0=a; 1=b",
      "constructor",
    );
    const heading = fc.constantFrom(
      "type",
      "size",
      "factor",
      "offset",
      "min",
      "range",
      "bit",
      "bits",
      "unit",
      "access",
      "table",
      "values",
      "read",
      "",
    );
    const property = (headings, lines, base) => {
      const file = [["name", "address", ...headings], ...lines].map((cells) => cells.join("\t"));
      const { rows, entries, skipped } = inspect(bytesOf([...file, "z\t1"]), {
        ...PLAIN,
        base,
        wordOrder: "big",
        scale: "divide",
        limits: "raw",
      });
      assert.deepEqual(readRows(rows), rows);
      for (const { cause } of skipped) assert.doesNotMatch(cause, /undefined|NaN/);
      assert.ok(entries.length + skipped.length > 0);
    };
    const lines = fc.array(fc.array(cell, { minLength: 6, maxLength: 6 }), { minLength: 1, maxLength: 5 });
    fc.assert(
      fc.property(
        fc.array(heading, { minLength: 4, maxLength: 4 }),
        lines,
        fc.constantFrom("zero", "reference"),
        property,
      ),
      { seed: 3, numRuns: 500 },
    );
  });
});

describe("our own map files", () => {
  for (const version of ["", "-2"]) {
    const [csv, json] = [
      fixture(`register-map${version}.csv`),
      fixture(`register-map${version || "-1"}.json`),
    ];
    const { rows } = JSON.parse(json);

    it(`of format ${version ? 2 : 1} open with no question and no warning, and are exported as that format`, () => {
      for (const file of [csv, json, Buffer.from(exportCsv(rows))]) {
        const { rows: inspected, questions, skipped } = inspect(file);
        assert.deepEqual([inspected, questions, skipped], [rows, [], []]);
        assert.deepEqual(importMap(file), { rows });
      }
      assert.deepEqual(JSON.parse(exportJson(rows)), JSON.parse(json));
    });
  }

  it("that use the name of a format 2 column for something else still parse", () => {
    const parsed = (...lines) => importMap(bytesOf(lines));
    for (const { rows, warnings } of [
      parsed("name,address,length", "a,1,2"),
      parsed("name,address,offset", "a,1,1"),
    ]) {
      assert.deepEqual(rows.map(describeRow), ["a holding 1 int16"]);
      assert.match(warnings.join(), /left out/);
    }
  });

  const AMBIGUITIES = [
    ["a factor that divides", /factor divides/],
    ["decimals of a float", /float's decimals/],
    ["raw limits", /limits min and max/],
    ["function, size and multiplier", /"multiplier" was left out/],
    ["columns with no heading", /Column 4, which has no heading, was left out/],
    ["a write-only row", /write only/],
  ];
  for (const [dialect, warning] of AMBIGUITIES)
    it(`are parsed with a warning about ${dialect}`, () =>
      assert.match(importMap(bytesOf(DIALECTS[dialect][0])).warnings.join(), warning));
});
