/** Records the scenarios again: those named on the command line, or all. It shows where each recording changes. */
const { existsSync, mkdirSync, readFileSync, writeFileSync } = require("node:fs");
const { FOLDER, SCENARIOS, fileOf } = require("./catalog");
const { firstDifference } = require("./difference");
const { decode, encode } = require("./format");
const { play } = require("./play");

async function record(name) {
  if (!Object.hasOwn(SCENARIOS, name)) throw new Error(`No scenario is called "${name}"`);
  const events = await play(SCENARIOS[name]);
  const file = fileOf(name);
  const news = existsSync(file)
    ? firstDifference(name, decode(readFileSync(file, "utf8")), events)
    : `The scenario "${name}" is new.`;
  writeFileSync(file, encode(events));
  if (news) console.log(`${news}\n`);
  return news !== undefined;
}

async function main(names) {
  mkdirSync(FOLDER, { recursive: true });
  let changed = 0;
  for (const name of names) if (await record(name)) changed++;
  console.log(`${changed} of ${names.length} recordings have changed.`);
}

main(process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SCENARIOS)).catch((error) => {
  console.error(error);
  process.exitCode = 1;
});
