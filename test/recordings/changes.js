/**
 * The changes from one message to the next, as words: `path=value` sets a field, `path+=number` adds to it, and
 * `-path` removes it. A path that starts with a dot is in the payload. A value is JSON, with no quotes on plain words.
 */
const { isDeepStrictEqual } = require("node:util");
const { isObject } = require("./lasting-part");

const QUOTED = /"(?:[^"\\]|\\.)*"/.source;
const WORD = /(?!(?:true|false|null)\b)[A-Za-z°#][\w°#]*/.source;
const IS_WORD = new RegExp(`^${WORD}$`);

const rounded = (number) => Math.round(number * 1e6) / 1e6;

function valueText(value) {
  const unquoted = (quoted) => (IS_WORD.test(quoted.slice(1, -1)) ? quoted.slice(1, -1) : quoted);
  return JSON.stringify(value).replace(new RegExp(QUOTED, "g"), unquoted);
}

function parseValue(text) {
  const tokens = new RegExp(`${QUOTED}|(?<![\\w.])(${WORD})`, "g");
  return JSON.parse(text.replace(tokens, (token, word) => (word ? `"${word}"` : token)));
}

/** Returns the fields that differ, as { path, from, to }. */
function differences(from, to, path = []) {
  if (isDeepStrictEqual(from, to)) return [];
  const keys = isObject(from) && isObject(to) ? Object.keys({ ...from, ...to }) : undefined;
  if (!keys?.every((key) => /^[\w#]+$/.test(key))) return [{ path, from, to }];
  return keys.flatMap((key) => differences(from[key], to[key], [...path, key]));
}

/** Returns the words that turn `before` into `value`. A number that takes the same step again in `next` gets `+=`. */
function changesBetween(before, value, next) {
  return differences(before, value).map(({ path, from, to }) => {
    const name = path.join(".").replace(/^payload\./, ".");
    if (to === undefined) return `-${name}`;
    const step = rounded(to - from);
    const following = path.reduce((part, key) => part?.[key], next);
    const isSteady =
      typeof from === "number" && rounded(from + step) === to && rounded(to + step) === following;
    return isSteady ? `${name}+=${step}` : `${name}=${valueText(to)}`;
  });
}

function applyChanges(before, changes) {
  const root = { value: structuredClone(before) };
  for (const change of changes) {
    const [, name, operator, text] = /^-?([\w#.]*)(\+?=)?(.*)$/.exec(change);
    const path = ["value", ...name.replace(/^\./, "payload.").split(".").filter(Boolean)];
    const key = path.pop();
    const owner = path.reduce((part, each) => part[each], root);
    if (!operator) delete owner[key];
    else owner[key] = operator === "=" ? parseValue(text) : rounded(owner[key] + Number(text));
  }
  return root.value;
}

/** Splits a line at the spaces that are not within quotes. */
const wordsOf = (line) => line.match(new RegExp(`(?:${QUOTED}|\\S)+`, "g"));

module.exports = { applyChanges, changesBetween, differences, parseValue, valueText, wordsOf };
