const assert = require("node:assert/strict");
const { existsSync, readdirSync, readFileSync } = require("node:fs");
const { dirname, join } = require("node:path");
const { ROOT } = require("../../dist/tools/paths");
const { instrumentPages } = require("../../dist/tools/point-docs");
const { programPage } = require("../../dist/tools/program-diagram");

const read = (path) => readFileSync(path, "utf8");
const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(ROOT, folder, name));
const anchorsOf = (page) =>
  [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

describe("the docs", () => {
  it("hold the point tables that the maps give (if not: npm run docs)", async () => {
    const pages = await instrumentPages();
    assert.ok(pages.length >= 5);
    for (const { path, text } of pages) assert.equal(read(path), text);
  });

  it("hold the state diagram that the lifecycle gives (if not: npm run docs)", () => {
    const { path, text } = programPage();
    assert.match(text, /running --> paused: pause/);
    assert.equal(read(path), text);
  });

  it("link only to what exists", () => {
    for (const page of [join(ROOT, "README.md"), join(ROOT, "CONTRIBUTING.md"), ...filesIn("docs", ".md")]) {
      for (const [link, file, anchor] of read(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)) {
        const target = file ? join(dirname(page), file) : page;
        assert.ok(existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)), `${page}: ${link}`);
      }
    }
  });
});
