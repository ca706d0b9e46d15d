/** The server judges a run, and the panel's page words that verdict. Neither may pass over a single deviation. */
const assert = require("node:assert/strict");
const { join } = require("node:path");
const { runInNewContext } = require("node:vm");
const { buildSync } = require("esbuild");
const { verdictOf } = require("../../dist/src/records/verdict");
const { ROOT } = require("../../dist/tools/paths");
const { report } = require("../../locales/en-US/strings.json").panel;

const STEPS = [{ target: 60, hold: 60_000 }];
const SHORT_HOLD = { kind: "short", hold: 0 };

/** The compiler emits no page code, so this bundles the module, and runs it as an English browser would. */
function loadWording() {
  const { outputFiles } = buildSync({
    entryPoints: [join(ROOT, "nodes/panel/page/report/verdict.ts")],
    bundle: true,
    format: "cjs",
    write: false,
  });
  const page = { module: {}, window: { navigator: { languages: [], language: "en-US" } } };
  runInNewContext(outputFiles[0].text, page);
  return page.module.exports;
}

describe("a run that is done", () => {
  let wording;
  before(() => void (wording = loadWording()));

  const runWith = (deviations) => ({
    steps: STEPS,
    cycles: 1,
    outcome: "done",
    holds: [{ cycle: 1, step: 1, held: 30_000, ranges: [] }],
    deviations,
    verdict: verdictOf(STEPS, "done", deviations),
  });

  it("passes with no deviation, and its report says that every hold was met", () => {
    const run = runWith([]);
    assert.deepEqual(run.verdict, { finding: "met", passed: true });
    assert.equal(wording.verdictText(run), "Every hold was met in band");
  });

  it("does not pass with exactly one deviation", () => {
    assert.deepEqual(runWith([SHORT_HOLD]).verdict, { finding: "deviations", passed: false });
  });

  it("is never reported as met with exactly one deviation", () => {
    const run = runWith([SHORT_HOLD]);
    assert.equal(wording.verdictText(run), report.deviations);
    assert.equal(wording.deviationTexts(run).length, 1);
  });
});
