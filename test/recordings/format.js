/**
 * Turns a scenario's events into the text of its recording, and back, with no loss. A line is
 *
 *     SECONDS SOURCE CHANGES | GAPS
 *
 * CHANGES are those since the last message from that source: see changes.js. Each gap stands for one more message,
 * that many milliseconds later, with the same changes applied again. `1000x5` is five such gaps.
 * A line with the source `>` is a step of the scenario's script.
 */
const { isDeepStrictEqual } = require("node:util");
const { applyChanges, changesBetween, wordsOf } = require("./changes");

const STEP = ">";

const seconds = (ms) => (ms / 1000).toFixed(3);

function gapsText(gaps) {
  const runs = [];
  for (const gap of gaps) {
    if (runs.at(-1)?.gap === gap) runs.at(-1).count++;
    else runs.push({ gap, count: 1 });
  }
  return runs.map(({ gap, count }) => (count > 1 ? `${gap}x${count}` : gap));
}

function parseGaps(words) {
  return words.flatMap((word) => {
    const [gap, count = 1] = word.split("x").map(Number);
    return Array(count).fill(gap);
  });
}

function encode(events) {
  const lines = [];
  /** The last message from each source, and the line that has it. */
  const latest = new Map();
  let previous;
  for (const [index, { at, source, value }] of events.entries()) {
    const last = latest.get(source);
    // Within one millisecond, events are read back in the order of their lines.
    const keepsOrder = last && (previous.at < at || previous.line.number <= last.line.number);
    let line = last?.line;
    if (source !== STEP && keepsOrder && isDeepStrictEqual(applyChanges(last.value, line.changes), value))
      line.gaps.push(at - last.at);
    else {
      const next = events.find((event, later) => later > index && event.source === source);
      const changes = source === STEP ? [value] : changesBetween(last?.value ?? {}, value, next?.value);
      lines.push((line = { number: lines.length, at, source, changes, gaps: [] }));
    }
    latest.set(source, (previous = { at, value, line }));
  }
  const textOf = ({ at, source, changes, gaps }) =>
    [seconds(at), source, ...changes, ...(gaps.length > 0 ? ["|", ...gapsText(gaps)] : [])].join(" ");
  return lines.map((line) => `${textOf(line)}\n`).join("");
}

function decode(text) {
  const events = [];
  const latest = new Map();
  for (const line of text.split(/\r?\n/).filter(Boolean)) {
    const [time, source, ...words] = wordsOf(line);
    const gaps = words.includes("|") ? parseGaps(words.splice(words.indexOf("|")).slice(1)) : [];
    let at = Math.round(1000 * Number(time));
    for (const gap of [0, ...gaps]) {
      latest.set(source, source === STEP ? words.join(" ") : applyChanges(latest.get(source) ?? {}, words));
      events.push({ at: (at += gap), source, value: latest.get(source) });
    }
  }
  return events.sort((a, b) => a.at - b.at);
}

module.exports = { STEP, decode, encode, seconds };
