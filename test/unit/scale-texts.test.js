/** The texts here are made up, and model-labelled. */
const assert = require("node:assert/strict");
const { importMap } = require("../../dist/src/maps/files/strict-import");
const { inspect } = require("../../dist/src/maps/inspect/inspect");
const { bytesOf, inspectWithAnswers, PLAIN } = require("../support/import");

const withNotes = (...notes) =>
  bytesOf(["Address\tName\tNote", ...notes.map((note, at) => `${at}\tr${at}\t${note}`)]);

describe("a text that may state a scale", () => {
  // prettier-ignore
  const texts = [
    "Shown = value/10", "°C (sent ×10)", "x100", "Wert * 2", "value ÷ 16", "1/10 °C", "10倍", "10^-1", "in tenths",
    "Valeur en dixièmes de degré", "делить на 10", "podzielić przez 100", "实际值放大10", "one implied decimal", "235 means 23.5 °C",
    "krok 0,5 K", "値を１０で割る",
  ];
  for (const text of texts)
    it(`holds its row back, and is shown: ${text}`, () => {
      const { rows, entries, questions } = inspect(withNotes(text, "plain"), PLAIN);
      assert.deepEqual(
        rows.map(({ name }) => name),
        ["r1"],
      );
      const asked = questions.find(({ id }) => entries[0].waitsFor.includes(id));
      assert.ok(asked.example.includes(text) && entries[0].remark === text);
    });

  it("is not seen in usual remarks", () => {
    const remarks = [
      "0-100",
      "0 to 100 %",
      "Pt100",
      "0x10",
      "230/400 V",
      "0=off; 10=ten",
      "see 3.4",
      "up to 100%",
      "on/off",
    ];
    assert.equal(inspect(withNotes(...remarks), PLAIN).rows.length, remarks.length);
  });

  it("goes on under a ditto mark, and any other remark is passed on", () => {
    const { entries } = inspect(withNotes("value/10", "〃", "same as above", "in our own units"), PLAIN);
    assert.deepEqual(
      entries.map(({ remark, waitsFor }) => [remark, waitsFor.length]),
      [...Array(3).fill(["value/10", 1]), ["in our own units", 0]],
    );
  });

  it("has one answer for all rows with the same text, and trial rows for each choice", () => {
    const file = withNotes("value/10", "value/100", "value/10");
    const [first, second, ...others] = inspect(file, PLAIN, []).questions;
    assert.deepEqual([first.trials["0.1"].map(({ scale }) => scale), others], [[0.1, 0.1], []]);
    const scales = (answers) => inspect(file, { ...PLAIN, ...answers }).rows.map(({ scale }) => scale);
    assert.deepEqual(scales({ [first.id]: "0.1" }), [0.1, 0.1]);
    assert.deepEqual(scales({ [first.id]: "1", [second.id]: "0.25" }), [undefined, 0.25, undefined]);
    assert.deepEqual(scales({ [first.id]: "skip", textScale: "ignore" }), []);
    assert.throws(() => scales({ [first.id]: "0" }), /must be a scale/);
  });

  const places = {
    "a name": ["Address;Name", "0;Flow x10"],
    "a unit": ["Address;Name;Unit", "0;Room;0,5°C"],
    "a unit, in words": ["Address;Name;Unit", "0;Room;tenths of °C"],
    "the heading of the units": ["Address;Name;Unit (x10)", "0;Room;°C"],
    "a section's title": ["Address;Name", "Temperatures (in 0.5 °C);", "0;Room"],
    "a heading": ["Address;Name;Value ×10", "0;Room;yes"],
    "a note beside a scale of 1": ["Address;Name;Scale;Note", "0;Room;1;value/10"],
    "the note of a float": ["Address;Name;Type;Note", "0;Room;float32;value/10"],
  };
  for (const [place, file] of Object.entries(places))
    it(`is found in ${place}`, () => {
      const { rows, questions } = inspect(bytesOf(file), { ...PLAIN, wordOrder: "big" });
      assert.deepEqual([rows, questions.map(({ id }) => id.split(":")[0])], [[], ["scaleText"]]);
    });

  it("gets a note if it is a footnote, and a warning where no question can be asked", () => {
    const { notes } = inspect(bytesOf(["Address,Name", "0,pv", "All values ×10"]), PLAIN);
    assert.ok(notes.some(({ text }) => text.startsWith('"All values ×10" may state a scale')));
    assert.match(importMap(withNotes("value/10")).warnings.join(), /"value\/10" may state a scale/);
  });
});

describe("a table's names and scales", () => {
  const namesIn = (lines) => inspect(bytesOf(lines), PLAIN).rows.map(({ name }) => name);

  it("come from the column that is filled in", () => {
    assert.deepEqual(namesIn(["Address;Content;Description", "0;Run;starts it", "1;Tank;", "2;Target;"]), [
      "Run",
      "Tank",
      "Target",
    ]);
    assert.deepEqual(namesIn(["Address;Content;Name", "0;Run;run", "1;Tank;", "2;Target;"]), [
      "run",
      "Tank",
      "Target",
    ]);
  });

  it("leave out a line with the total, but not a register of that name", () => {
    assert.deepEqual(namesIn(["Name,Address,Type", "pv,0,int16", "Total,4,uint16", "Total,2,"]), [
      "pv",
      "Total",
    ]);
  });

  it("take raw for no scale", () => {
    const { rows } = inspectWithAnswers(["Address,Name,Scale", "0,pv,0.1", "1,time,raw"], {
      table: "holding",
      type: "int16",
    });
    assert.deepEqual(rows, ["pv holding 0 int16 scale=0.1", "time holding 1 int16"]);
  });
});
