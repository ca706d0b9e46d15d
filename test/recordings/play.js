/**
 * Plays a scenario, which is { flows, script, injects? }. A script is a list of steps, divided by semicolons or line
 * ends. A step is a number of seconds to wait, or one of the verbs below with its arguments. All times are in seconds.
 */
const { parseValue, wordsOf } = require("./changes");
const { STEP } = require("./format");
const { RecordingRed } = require("./recording-red");

const ms = (seconds) => Math.round(1000 * seconds);

/** Gives an instrument a trouble, which lasts while the script goes on. */
const trouble =
  (kind) =>
  ({ red }, id, seconds, value) =>
    red.instruments.get(id).suffer(kind, ms(seconds), value);

const nodeIn = ({ draft }, id) => draft.find((node) => node.id === id);
/** The flows as the editor would send them: copies, with no disabled node. */
const deployable = ({ draft }) => draft.filter((node) => !node.d).map((node) => ({ ...node }));

/** Marks a node and all that are wired to it as changed, as the deploy type "Modified flows" sees them. */
function touchFlow(stage, id, seen = new Set()) {
  if (seen.has(id)) return;
  seen.add(id);
  const isWired = (from, to) => from.wires?.flat().includes(to.id);
  const node = nodeIn(stage, id);
  node.revision = (node.revision ?? 0) + 1;
  for (const other of stage.draft)
    if (isWired(node, other) || isWired(other, node)) touchFlow(stage, other.id, seen);
}

async function restart(stage, seconds) {
  await stage.red.run(ms(seconds));
  await stage.red.boot(deployable(stage));
}

const VERBS = {
  // Inputs
  send: ({ red }, id, msg) => red.send(id, msg),
  tell: ({ red }, id, action, more) => red.send(id, { action, ...more }),
  inject({ red, injects }, name) {
    const { to, msg } = injects.find((each) => each.name === name);
    red.send(to, structuredClone(msg));
  },

  // The plant
  outage: trouble("silent"),
  loseReplies: trouble("mute"),
  refuseWrites: trouble("refuses"),
  breakSensor: trouble("broken"),
  show: trouble("shows"),
  keypad: ({ red }, id, value) => red.instruments.get(id).turn(value),
  powerLoss(stage, id, seconds, stored) {
    VERBS.outage(stage, id, seconds);
    VERBS.keypad(stage, id, stored);
  },
  register: ({ red }, id, table, address, word) => (red.instruments.get(id).slave[table][address] = word),
  unplug({ red: { wire, clock } }, seconds) {
    const { listener } = wire;
    Object.assign(wire, { listener: undefined, openProblem: "it is unplugged" });
    listener?.lost("it is unplugged");
    clock.after(ms(seconds), () => (wire.openProblem = undefined));
  },

  // The editor. An edit counts from the next deploy or start.
  edit: (stage, id, changes) => Object.assign(nodeIn(stage, id), changes),
  disable: (stage, id) => VERBS.edit(stage, id, { d: true }),
  enable: (stage, id) => VERBS.edit(stage, id, { d: undefined }),
  deployFull: (stage) => stage.red.deploy(deployable(stage), "full"),
  /** Deploys the modified nodes. The node `id`, if given, counts as modified. */
  deployNodes(stage, id) {
    if (id) VERBS.edit(stage, id, { revision: (nodeIn(stage, id).revision ?? 0) + 1 });
    return stage.red.deploy(deployable(stage), "nodes");
  },
  deployFlows(stage, id) {
    touchFlow(stage, id);
    return VERBS.deployNodes(stage);
  },

  // The process, which is down for `seconds`
  async stopFlows(stage, seconds) {
    await stage.red.stopFlows();
    await stage.red.run(ms(seconds));
    await VERBS.deployFull(stage);
  },
  async sigterm(stage, seconds) {
    await stage.red.shutDown();
    await restart(stage, seconds);
  },
  kill(stage, seconds) {
    stage.red.kill();
    return restart(stage, seconds);
  },
};

/** Resolves with all that happened, as { at, source, value }. */
async function play({ flows, script, injects }) {
  const red = new RecordingRed();
  const stage = { red, injects, draft: red.connect(flows).map((node) => ({ ...node })) };
  await red.boot(deployable(stage));
  for (const words of script.split(/[;\n]/).map(wordsOf).filter(Boolean)) {
    const [verb, ...values] = words.map(parseValue);
    if (typeof verb === "number") await red.run(ms(verb));
    else {
      red.note(STEP, words.join(" "));
      await VERBS[verb](stage, ...values);
    }
  }
  red.kill();
  return red.happened;
}

module.exports = { play };
