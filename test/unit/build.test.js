const assert = require("node:assert/strict");
const { mkdirSync, readdirSync, writeFileSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { readFields, numberField } = require("../../dist/src/common/fields");
const { number } = require("../../dist/src/maps/builders");
const { models } = require("../../dist/src/maps/models");
const { defineModel } = require("../../dist/src/maps/register-map");
const { missingParts } = require("../../dist/tools/missing-parts");
const { scratchFolder } = require("../../dist/tools/processes");
const { removeStaleOutput } = require("../../dist/tools/stale-output");
const manifest = require("../../package.json");

const NODE_FILES = manifest["node-red"].nodes;

describe("the build", () => {
  it("names each string, icon and entry that a new instrument lacks", () => {
    const unfinished = defineModel({
      type: "unfinished",
      title: "Unfinished",
      sampleWrite: {},
      options: { zones: numberField({ min: 1, max: 4, fallback: 1 }) },
      map: () => ({ groups: { pump: { flow: number({ at: 0 }) } } }),
    });
    const keys = [
      "models.unfinished.palette",
      "models.unfinished.about",
      "models.unfinished.points.flow",
      "groups.pump",
      "models.unfinished.fields.zones.label",
    ];
    assert.deepEqual(missingParts([...models, unfinished], NODE_FILES), [
      ...["de", "en-US", "zh-CN"].flatMap((language) =>
        keys.map((key) => `locales/${language}/strings.json lacks ${key}`),
      ),
      'package.json lacks "thermobus-unfinished": "dist/nodes/thermobus-unfinished.js" under node-red.nodes',
      "icons/thermobus-unfinished.svg is missing",
    ]);
  });

  it("names a node type whose model is not listed", () => {
    const others = models.filter(({ type }) => type !== "tm9x");
    assert.match(
      missingParts(others, NODE_FILES).join(),
      /^thermobus-tm9x is in package.json, but has no model/,
    );
  });

  it("removes the output of sources that are gone", () => {
    const root = scratchFolder();
    const outputs = [
      ".tsbuildinfo",
      "src/kept.js",
      "src/kept.js.map",
      "src/gone.js",
      "src/gone.js.map",
      "src/gone.html",
    ];
    for (const file of ["src/kept.ts", ...outputs.map((path) => `dist/${path}`)]) {
      mkdirSync(dirname(join(root, file)), { recursive: true });
      writeFileSync(join(root, file), "");
    }
    removeStaleOutput(root);
    assert.deepEqual(readdirSync(join(root, "dist")), [".tsbuildinfo", "src"]);
    assert.deepEqual(readdirSync(join(root, "dist", "src")), ["kept.js", "kept.js.map"]);
  });

  it("lets stack traces name the line in the TypeScript source", () => {
    assert.throws(() => readFields({ count: numberField({ min: 0, max: 1 }) }, { count: 2 }), {
      stack: /common[/\\]fields\.ts:\d+/,
    });
  });
});
