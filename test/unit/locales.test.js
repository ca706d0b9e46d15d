const assert = require("node:assert/strict");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");

const { WATCH_LIMITS } = require("../../dist/src/device/watch/limits");
const { models } = require("../../dist/src/maps/models");

const LOCALES = join(__dirname, "..", "..", "locales");
const read = (...path) => readFileSync(join(LOCALES, ...path), "utf8");

const flatten = (node, prefix = "") =>
  Object.entries(node).flatMap(([key, value]) =>
    typeof value === "string" ? [[prefix + key, value]] : flatten(value, `${prefix}${key}.`),
  );
const catalogOf = (language) => new Map(flatten(JSON.parse(read(language, "strings.json"))));

/** The placeholders, code and markup of a text. A translation must not change them. */
const fixedParts = (text) =>
  (text.replace(/\s+>/g, ">").match(/\{\w+\}|`[^`]+`|<code>.*?<\/code>|<!-- \w+ -->|<\/?\w+/g) ?? []).sort();

describe("locales", () => {
  // The English descriptions of the instruments' own alarms are in their maps.
  const descriptions = models.flatMap(({ type, variants, mapFor }) =>
    variants.flatMap((options) =>
      flatten(mapFor(options).alarmDescriptions ?? {}, `instrumentAlarms.${type}.`),
    ),
  );
  const english = new Map([...catalogOf("en-US"), ...descriptions]);

  it("have a label for each kind of watch limit, and a text for its alarm", () => {
    const keys = Object.entries(WATCH_LIMITS).flatMap(([kind, { code }]) => [
      `watch.${kind}`,
      `panel.codes.${code}`,
    ]);
    assert.equal(new Set(keys).size, keys.length, "two kinds have one code");
    assert.deepEqual(
      keys.filter((key) => !english.has(key)),
      [],
    );
  });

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
});
