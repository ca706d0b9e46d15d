/** Tells a person where a replay first leaves its recording. */
const { isDeepStrictEqual } = require("node:util");
const { changesBetween, differences, valueText } = require("./changes");
const { STEP, seconds } = require("./format");

const LINES_BEFORE = 5;
const LINES_AFTER = 3;
const MAX_LINE_LENGTH = 160;

const shown = (value) => (value === undefined ? "absent" : valueText(value));

/** Shows an event by what has changed since the last one from its source. */
function lineOf(events, index) {
  const { at, source, value } = events[index];
  const before = events.findLast((event, earlier) => earlier < index && event.source === source);
  const what = source === STEP ? value : changesBetween(before?.value ?? {}, value).join(" ");
  const line = `  ${seconds(at)} ${source} ${what || "(the same again)"}`;
  return line.length > MAX_LINE_LENGTH ? `${line.slice(0, MAX_LINE_LENGTH)}…` : line;
}

function linesOf(events, from, to) {
  const start = Math.max(0, from);
  const lines = events.slice(start, to).map((_, offset) => lineOf(events, start + offset));
  return lines.length > 0 ? lines : ["  (nothing)"];
}

/** Says in what way two events at the same place differ. */
function verdict(expected, actual, [restExpected, restActual]) {
  if (expected && actual && expected.source === actual.source && expected.at === actual.at) {
    const fields = differences(expected.value, actual.value).map(
      ({ path, from, to }) => `  ${path.join(".")}: expected ${shown(from)}, actual ${shown(to)}`,
    );
    return [`${actual.source} has other content:`, ...fields];
  }
  const isIn = (rest, event) => rest.some((each) => isDeepStrictEqual(each, event));
  if (expected && actual && isIn(restActual, expected) && isIn(restExpected, actual))
    return [`${actual.source} now comes before ${expected.source}, in the same millisecond.`];
  const isMissing = !actual || (expected && expected.at <= actual.at && !isIn(restActual, expected));
  const [{ source, value }, problem] = isMissing ? [expected, "missing or late"] : [actual, "extra or early"];
  return [`This from ${source} is ${problem}:`, `  ${valueText(value)}`];
}

/** Returns the report, or undefined if the events are the same. */
function firstDifference(name, expected, actual) {
  const longer = expected.length > actual.length ? expected : actual;
  const index = longer.findIndex((_, each) => !isDeepStrictEqual(expected[each], actual[each]));
  if (index < 0) return undefined;
  const at = Math.min(expected[index]?.at ?? Infinity, actual[index]?.at ?? Infinity);
  const steps = expected.slice(0, index).filter(({ source }) => source === STEP);
  return [
    `The scenario "${name}" differs from its recording at ${seconds(at)} s.`,
    ...verdict(expected[index], actual[index], [expected.slice(index), actual.slice(index)]),
    "The last steps of the script:",
    ...linesOf(steps, steps.length - LINES_AFTER),
    "Just before, in both:",
    ...linesOf(expected, index - LINES_BEFORE, index),
    "Expected:",
    ...linesOf(expected, index, index + LINES_AFTER),
    "Actual:",
    ...linesOf(actual, index, index + LINES_AFTER),
    'If this is meant, see "Recordings" in docs/testing.md.',
  ].join("\n");
}

module.exports = { firstDifference };
