/** Reduces a message to the part that a later release must keep, as plain JSON. */

/** Texts for people. Their wording may change, so only their presence counts. */
const WORDED = /(^|\.)(text|message|problem|trip\.reason)$/;

const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/**
 * A time is given from `now`, so that a repeated message stays equal. A list of objects gets the keys "#1", "#2" and
 * so on, so that a recording can name one entry. Alarms are counted from the oldest, so that a new one moves no other.
 */
function lastingPart(value, now, path = "") {
  if (typeof value === "string") return value !== "" && WORDED.test(path) ? "TEXT" : value;
  if (typeof value === "number") {
    if (/(^|\.)timestamp$/.test(path)) return value === now ? "NOW" : `NOW-${now - value}`;
    // Adding 0 turns -0 into 0, as JSON does.
    return Number.isFinite(value) ? value + 0 : `NUMBER ${value}`;
  }
  if (Array.isArray(value)) {
    if (!value.some(isObject)) return value.map((each) => lastingPart(each ?? null, now, path));
    const entries = path.endsWith("alarms") ? value.toReversed() : value;
    return Object.fromEntries(entries.map((each, index) => [`#${index + 1}`, lastingPart(each, now, path)]));
  }
  if (!isObject(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .filter(([key, each]) => key !== "_msgid" && each !== undefined)
      .map(([key, each]) => [key, lastingPart(each, now, `${path}.${key}`)]),
  );
}

module.exports = { isObject, lastingPart };
