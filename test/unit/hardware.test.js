const assert = require("node:assert/strict");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { replay } = require("../support/replay");

const FOLDER = join(__dirname, "..", "hardware");
const read = (...path) => JSON.parse(readFileSync(join(...path), "utf8").replace(/^\uFEFF/, ""));

describe("files from real instruments", () => {
  const names = readdirSync(FOLDER).filter((name) => name !== "README.md");

  it(`are all replayed: test/hardware/ has ${names.length}`, () => {
    assert.deepEqual(
      readdirSync(FOLDER).filter((name) => !name.endsWith(".json")),
      ["README.md"],
    );
  });

  for (const name of names)
    it(`${name} decodes to what the display showed`, () => {
      const file = read(FOLDER, name);
      assert.equal(file.simulated, false, "this folder is only for files from real instruments");
      replay(file);
    });
});

describe("the replay of a diagnostics file", () => {
  let file;
  beforeEach(() => (file = read(__dirname, "..", "fixtures", "diagnostics-1.json")));

  it("passes a simulated file of version 1, by its display and its unplugged sensor", () => {
    assert.equal(file.simulated, true);
    assert.equal(replay(file), 3);
  });

  it("fails on a wrong display value", () => {
    for (const shown of ["253", "2.53", "26.3", "-25.3"]) {
      file.answers.display.temperature = shown;
      assert.throws(() => replay(file), /temperature decodes to 25.3, but the display showed/);
    }
  });

  it("decodes with the file's settings, and ignores the file's own values", () => {
    file.reading.values.temperature = 999;
    replay(file);
    file.node.decimals = 0;
    assert.throws(() => replay(file), /decodes to 253/);
  });

  it("takes the values from the frames' bytes", () => {
    for (const frame of file.answers.displayFrames) frame.hex = frame.hex.replace("00 FD", "00 FE");
    assert.throws(() => replay(file), /decodes to nothing/);
  });

  it("fails if an unplugged sensor gives a value", () => {
    delete file.node.faultValues;
    assert.throws(() => replay(file), /decodes to -199.9 with its sensor unplugged/);
  });

  it("fails on a file with nothing to compare", () => {
    delete file.answers;
    assert.throws(() => replay(file), /does not say what the display showed/);
  });
});
