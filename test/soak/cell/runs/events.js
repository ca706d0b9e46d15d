/** What happens in an episode of runs, as name: [weight, action]. The soak counts each event under its name. */
const { PROGRAMS } = require("./flows");

/** A slow oven needs 12 s for each degree that its instrument can show. */
const SLOW_SHARE = 1 / 36;
const KEYPAD_WORDS = [0, 222];

const deployType = (random) => random.pick(["full", "nodes"]);
const downtimeMs = (random) => random.pick([2000, 30_000]);
const someOven = ({ random, story }) => random.pick(story.ovensAt(["a", "b"]));
/** A program that is in this state, if there is one. */
const programIn = ({ random, story }, state) =>
  random.pick(PROGRAMS.filter((id) => story.progress[id]?.state === state)) ?? random.pick(PROGRAMS);

function start({ operator, random }, id = random.pick(PROGRAMS), recipe = random.pick(["brief", "long"])) {
  return operator.command(id, "start", { recipe });
}

async function ensureRun(soak) {
  const { story, operator } = soak;
  if (story.isTripped) await operator.supervise("reset");
  if (!PROGRAMS.some((id) => story.isRunning(id))) await start(soak, undefined, "long");
  await soak.run(4000);
}

async function restart(soak, kind, changes) {
  await soak.operator.end(kind);
  await soak.run(downtimeMs(soak.random));
  await soak.operator.boot(changes);
}

/** Deploys the changes. Now and then they are copied in while Node-RED is off. */
function edit(soak, changes) {
  const { random, operator } = soak;
  return random.chance(0.2)
    ? restart(soak, random.pick(["kill", "shutdown"]), changes)
    : operator.deploy(deployType(random), changes);
}

/** The first node moves between its own oven and the spare one. */
function changeAddress(soak) {
  const { addresses } = soak.operator.layout;
  return edit(soak, { addresses: { ...addresses, a: addresses.a === 1 ? 3 : 1 } });
}

async function deployMissingType(soak) {
  const { operator, random } = soak;
  await operator.deployMissingType(deployType(random));
  await soak.run(downtimeMs(random));
  await (random.chance(0.3) ? restart(soak, "shutdown") : operator.deploy("full"));
}

async function disableProgram(soak) {
  await edit(soak, { disabled: [soak.random.pick(PROGRAMS)] });
  await soak.run(downtimeMs(soak.random));
  if (soak.random.chance(0.5)) await start(soak);
  await soak.run(3000);
  await edit(soak, { disabled: [] });
}

/** A cable breaks, the run is stopped and the node disabled. The alarms are acknowledged before all is mended. */
async function acknowledgeLostHeater(soak) {
  const { operator, story } = soak;
  await ensureRun(soak);
  story.ovensAt(["a"])[0].outage(12_000);
  await operator.command(programIn(soak, "running"), "stop");
  await soak.run(3000);
  await edit(soak, { disabled: ["a"] });
  await soak.run(5000);
  await operator.supervise("acknowledge");
  await soak.run(5000);
  await edit(soak, { disabled: [] });
  await soak.run(20_000);
}

async function tripAndResume(soak) {
  const { operator, random } = soak;
  await ensureRun(soak);
  await soak.run(random.pick([100, 30_000]));
  await operator.supervise("trip");
  await soak.run(random.pick([300, 3000, 20_000]));
  if (random.chance(0.3)) await edit(soak);
  await soak.run(2000);
  await operator.supervise("reset");
  await soak.run(3000);
  await operator.command(programIn(soak, "paused"), "resume");
}

/** A heater has this share of its power for longer than `stallTime`. */
async function weakenHeater(soak, share) {
  const oven = someOven(soak);
  oven.setPower(share);
  await ensureRun(soak);
  await soak.run(75_000);
  oven.setPower(1);
}

function changeAtKeypad(soak) {
  const oven = someOven(soak);
  if (!oven.isSilent) oven.change(soak.random.pick(KEYPAD_WORDS), "keypad");
}

const EVENTS = {
  starts: [6, (soak) => start(soak)],
  resumes: [3, (soak) => soak.operator.command(programIn(soak, "paused"), "resume")],
  pauses: [1, (soak) => soak.operator.command(programIn(soak, "running"), "pause")],
  stops: [1.5, ({ operator, random }) => operator.command(random.pick(PROGRAMS), "stop")],
  tripsOnRequest: [0.5, ({ operator }) => operator.supervise("trip")],
  resetRequests: [2, ({ operator }) => operator.supervise("reset")],
  tripsWithResume: [1, tripAndResume],
  acknowledgements: [2, ({ operator }) => operator.supervise("acknowledge")],
  lostHeatersAcknowledged: [0.5, acknowledgeLostHeater],
  outages: [2.5, (soak) => someOven(soak).outage(soak.random.pick([2500, 2500, 7000, 20_000]))],
  keypadChanges: [1, changeAtKeypad],
  deadHeaters: [0.5, (soak) => weakenHeater(soak, 0)],
  slowHeaters: [0.5, (soak) => weakenHeater(soak, SLOW_SHARE)],
  deploys: [1.5, (soak) => edit(soak)],
  changedAddresses: [1.5, changeAddress],
  missingTypes: [1, deployMissingType],
  disabledPrograms: [0.5, disableProgram],
  shutdowns: [0.5, (soak) => restart(soak, "shutdown")],
  kills: [0.5, (soak) => restart(soak, "kill")],
};

module.exports = { EVENTS };
