const assert = require("node:assert/strict");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const { models } = require("../../dist/src/maps/models");
const manifest = require("../../package.json");

const LOCALES = join(__dirname, "..", "..", "locales");
const read = (...path) => readFileSync(join(LOCALES, ...path), "utf8");

const flatten = (node, prefix = "") =>
  Object.entries(node).flatMap(([key, value]) =>
    typeof value === "string" ? [[prefix + key, value]] : flatten(value, `${prefix}${key}.`),
  );
const catalogOf = (language) => new Map(flatten(JSON.parse(read(language, "strings.json"))));

/** What a translation must leave as it is. */
const fixedParts = (text) =>
  (text.replace(/\s+>/g, ">").match(/\{\w+\}|`[^`]+`|<code>.*?<\/code>|<!-- \w+ -->|<\/?\w+/g) ?? []).sort();

describe("locales", () => {
  const english = catalogOf("en-US");

  for (const language of ["de", "zh-CN"]) {
    it(`${language} has the same keys and placeholders as en-US`, () => {
      const shape = (catalog) =>
        Object.fromEntries([...catalog].map(([key, text]) => [key, fixedParts(text)]));
      assert.deepEqual(shape(catalogOf(language)), shape(english));
    });

    it(`${language} has the same help pages, with the same markup`, () => {
      for (const page of readdirSync(join(LOCALES, "en-US", "help"))) {
        assert.deepEqual(fixedParts(read(language, "help", page)), fixedParts(read("en-US", "help", page)));
        assert.notEqual(read(language, "help", page), read("en-US", "help", page));
      }
    });
  }

  for (const { type, options, variants, mapFor } of models) {
    it(`${type} is in the manifest, and has a label for each of its points, groups and options`, () => {
      assert.ok(`thermobus-${type}` in manifest["node-red"].nodes);
      const points = variants.flatMap((variant) => [...mapFor(variant).points.values()]);
      const keys = [
        `models.${type}.palette`,
        `models.${type}.about`,
        ...points.flatMap(({ name, group, channel }) => [
          `models.${type}.points.${channel?.of ?? name}`,
          `groups.${group}`,
        ]),
        ...Object.keys(options).map((name) =>
          english.has(`fields.${name}.label`)
            ? `fields.${name}.label`
            : `models.${type}.fields.${name}.label`,
        ),
      ];
      assert.deepEqual(
        keys.filter((key) => !english.has(key)),
        [],
      );
    });
  }
});
