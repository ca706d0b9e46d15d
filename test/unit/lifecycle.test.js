/**
 * Explores the program's lifecycle: every sequence of events, until no new state appears. Two programs share a heater,
 * and the five rules of docs/program.md are checked after each event.
 *
 * The world around the lifecycle is a model. run-sequences.test.js does short sequences with the real nodes.
 */
const assert = require("node:assert/strict");
const lifecycle = require("../../dist/src/program/lifecycle");
const { isFault } = require("../../dist/src/program/progress");

const { hasRun, savedFormOf } = lifecycle;
const ZONES = { first: ["shared", "other"], second: ["shared"] };
const PROGRAMS = Object.keys(ZONES);
const rivalOf = (id) => PROGRAMS.find((other) => other !== id);
const cause = (reason) => ({ reason, text: "" });

/** `owed` lists the zones whose safe value is pending, and `open` the runs whose end has not been reported. */
const IDLE = { life: { state: "idle" }, owed: [], open: [], told: "", hasMoved: false, hadTrip: false };
/** A zone is "safe", "foreign", or has the set point of the program that it names. */
const START = {
  first: IDLE,
  second: IDLE,
  shared: "safe",
  other: "safe",
  isTripped: false,
  isReachable: true,
};

/** One state of the world. It carries out the lifecycle's effects, and checks the rules that are about one step. */
class World {
  constructor(state, settings, transition) {
    this.state = { ...state, first: { ...state.first }, second: { ...state.second } };
    Object.assign(this, { settings, transition });
  }

  isRunning(id) {
    return this.state[id].life.state === "running";
  }

  dispatch(id, event, resumeWithin = 1) {
    const program = this.state[id];
    const before = program.life;
    const { next, effects } = this.transition(before, event, {
      now: 0,
      onFault: this.settings.onFault,
      onTrip: this.settings.onTrip,
      resumeWithin,
      isTripped: this.state.isTripped,
      isTaken: this.isRunning(rivalOf(id)),
      isOnSameInstruments: !program.hasMoved,
    });
    program.life = next;
    const isCommand = event.type === "start" || event.type === "resume";
    if (next.state === "running" && before.state !== "running" && !isCommand)
      assert.ok(event.type === "recovered" && !program.hasMoved && !program.hadTrip, "rule 4");
    if (hasRun(next) && next.run === event.run) program.open = [...program.open, next.run];
    const isNewEnd = hasRun(before) || event.type === "stop" || event.type === "trip";
    if (isNewEnd || hasRun(next)) program.told = "";
    for (const effect of effects) this.perform(id, effect, event);
    if (event.type === "safeValueChecked" && event.status === "settled" && next.state === "ended")
      assert.ok(program.told.endsWith("settled") && program.open.length === 0, "rule 3: an end is not told");
  }

  perform(id, effect, event) {
    const { state } = this;
    const program = state[id];
    if (effect.type === "drive") {
      Object.assign(program, { hasMoved: false, hadTrip: false });
      // A run takes over the heat that it finds, and with it the duty to leave the zone safe.
      for (const zone of ZONES[id]) if (state[zone] !== "safe") state[zone] = id;
      this.dispatch(rivalOf(id), { type: "replaced" });
    } else if (effect.type === "takeOver") {
      assert.ok(this.isRunning(id), "rule 5: only a running run cancels a safe value");
      program.owed = [];
    } else if (effect.type === "writeSafeValue") {
      const isAsked = ["stop", "trip", "lastStepEnded"].includes(event.type);
      assert.ok(effect.scope === "own" || isAsked, "rule 1: an unasked write to somebody else's zone");
      const isTaken = (zone) => zone === "shared" && this.isRunning(rivalOf(id));
      const isDue = (zone) => !isTaken(zone) && (effect.scope === "all" || state[zone] === id);
      program.owed = ZONES[id].filter((zone) => program.owed.includes(zone) || isDue(zone));
    } else if (effect.type === "tellEnd") {
      program.told += event.status;
      assert.match(program.told, /^(failed)?(settled)?$/, "rule 3: an end is told again");
    } else if (effect.type === "runEnded") {
      assert.ok(program.open.includes(effect.runEnd.run), "rule 3: a second verdict");
      program.open = program.open.filter((run) => run !== effect.runEnd.run);
    }
  }

  start(id) {
    const run = [1, 2].find((each) => !this.state[id].open.includes(each));
    this.dispatch(id, { type: "start", run });
    // Runs are told apart only while two are open. So the new one can have the first number again.
    const program = this.state[id];
    if (program.life.run === 2 && program.open.length === 1)
      Object.assign(program, { life: { ...program.life, run: 1 }, open: [1] });
  }

  write(id) {
    if (!this.isRunning(id)) return;
    this.dispatch(id, { type: "begun" });
    // Even a write with no reply may have been applied.
    for (const zone of ZONES[id]) this.state[zone] = id;
    this.state[rivalOf(id)].owed = this.state[rivalOf(id)].owed.filter((zone) => !ZONES[id].includes(zone));
    if (this.state.isReachable) this.dispatch(id, { type: "writeConfirmed" });
  }

  deliverSafeValues() {
    const { state } = this;
    for (const id of PROGRAMS) {
      if (state.isReachable) for (const zone of state[id].owed) state[zone] = "safe";
      if (state.isReachable) state[id].owed = [];
      this.dispatch(id, {
        type: "safeValueChecked",
        status: state[id].owed.length > 0 ? "failed" : "settled",
      });
    }
  }

  trip() {
    this.state.isTripped = true;
    for (const id of PROGRAMS) {
      this.dispatch(id, { type: "trip" });
      this.state[id].hadTrip = hasRun(this.state[id].life);
    }
  }

  fail(id, reason) {
    if (this.isRunning(id)) this.dispatch(id, { type: "failed", cause: cause(reason) });
  }

  restart(id, isShutdown) {
    if (isShutdown) this.dispatch(id, { type: "leaving" });
    const program = this.state[id];
    if (isShutdown)
      assert.ok(
        ZONES[id].every((zone) => this.state[zone] !== id || program.owed.includes(zone)),
        "rule 2: a shutdown",
      );
    const saved = savedFormOf(program.life, 0);
    program.life = IDLE.life;
    if (saved) this.dispatch(id, { type: "restored", saved: JSON.parse(JSON.stringify(saved)) });
  }

  checkState() {
    const { state, settings } = this;
    assert.ok(
      PROGRAMS.filter((id) => this.isRunning(id)).length + state.isTripped <= 1,
      "rule 1: two owners",
    );
    for (const id of PROGRAMS) {
      const { life, owed, open } = state[id];
      const kept = life.run ?? life.runEnd?.run;
      assert.ok(open.length === Number(kept !== undefined), "rule 3: a run has gone with no verdict");
      if (life.state === "running" || !ZONES[id].some((zone) => state[zone] === id && !owed.includes(zone)))
        continue;
      const reason = life.cause?.reason;
      const mayStayHot = reason && reason !== "tripped" && !(settings.onFault === "safe" && isFault(reason));
      assert.ok(mayStayHot, "rule 2: a zone is left hot");
      assert.ok(reason === "requested" || life.pausedAt !== undefined, "rule 2: a pause has no limit");
    }
  }
}

const send = (id, type, more) => (world) => world.dispatch(id, { type, ...more });
const EVENTS = {
  start: (world) => world.start("first"),
  write: (world) => world.write("first"),
  pause: send("first", "pause"),
  "pause, with no resumeWithin": (world) => world.dispatch("first", { type: "pause" }, 0),
  resume: send("first", "resume"),
  "resume into a fault": send("first", "resume", { problem: cause("fault") }),
  stop: send("first", "stop"),
  "last step ends": send("first", "lastStepEnded"),
  trip: (world) => world.trip(),
  reset: ({ state }) => (state.isTripped = false),
  "replies are lost, or come again": ({ state }) => (state.isReachable = !state.isReachable),
  "safe values are tried": (world) => world.deliverSafeValues(),
  "lasting outage": send("first", "readingsLost", { cause: cause("offline"), outageSince: 0 }),
  "sensor fault": send("first", "readingsLost", { cause: cause("fault") }),
  "loop break": (world) => world.fail("first", "stalled"),
  "readings are back": send("first", "recovered"),
  "resumeWithin passes": send("first", "cannotRecover"),
  "maxPause passes": (world) => {
    world.dispatch("first", { type: "pausedTooLong" });
    const { life, owed } = world.state.first;
    const isSafe = (zone) => world.state[zone] !== "first" || owed.includes(zone);
    if (life.state === "paused" && life.cause.reason !== "requested")
      assert.ok(ZONES.first.every(isSafe), "rule 2: maxPause");
  },
  "foreign set point": (world) => {
    world.state.other = "foreign";
    world.fail("first", "overridden");
  },
  "another address": (world) => {
    world.state.first.hasMoved = hasRun(world.state.first.life);
    world.fail("first", "restarted");
  },
  "deploy or kill": (world) => world.restart("first", false),
  shutdown: (world) => world.restart("first", true),
  "second starts": (world) => (world.start("second"), world.write("second")),
  "second pauses": send("second", "pause"),
  "second resumes": (world) => (world.dispatch("second", { type: "resume" }), world.write("second")),
  "second stops": send("second", "stop"),
};

function keyOfProgram({ life, owed, open, told, hasMoved, hadTrip }) {
  const { state, how, cause, pausedAt, interruptedAt, runEnd } = life;
  return `${state},${how},${life.told},${cause?.reason},${pausedAt},${interruptedAt},${runEnd?.outcome},${owed},${open},${told},${hasMoved},${hadTrip}`;
}

const keyOf = ({ first, second, shared, other, isTripped, isReachable }) =>
  `${keyOfProgram(first)} ${keyOfProgram(second)} ${shared} ${other} ${isTripped} ${isReachable}`;

/** Returns all states that can be reached. Throws with the shortest sequence that breaks a rule. */
function explore(settings, transition = lifecycle.transition) {
  const seen = new Map([[keyOf(START), { state: START }]]);
  const events = Object.entries(EVENTS);
  const pathTo = ({ before, name }) => (before ? [...pathTo(before), name] : []);
  for (const before of seen.values())
    for (const [name, happen] of events) {
      const world = new World(before.state, settings, transition);
      try {
        happen(world);
        const key = keyOf(world.state);
        if (seen.has(key)) continue;
        world.checkState();
        seen.set(key, { state: world.state, before, name });
      } catch (error) {
        throw new Error(`${error.message}, after: ${pathTo({ before, name }).join(", ")}`, { cause: error });
      }
    }
  return [...seen.values()].map(({ state }) => state);
}

describe("the lifecycle of a program", function () {
  for (const onFault of ["pause", "safe"])
    for (const onTrip of ["stop", "pause"])
      it(`keeps the five rules in every state, with ${JSON.stringify({ onFault, onTrip })}`, () => {
        const states = explore({ onFault, onTrip });
        const reached = new Set(
          states.map(({ first: { life } }) => life.cause?.reason ?? life.how ?? life.state),
        );
        assert.equal(reached.size, onTrip === "pause" ? 12 : 11, [...reached].join());
      });

  const { transition } = lifecycle;
  const without = (type, effect) => (from, event, facts) => {
    const result = transition(from, event, facts);
    return event.type === type
      ? { ...result, effects: result.effects.filter((each) => each.type !== effect) }
      : result;
  };
  const WRONG = {
    "rule 1": (from, event, facts) => transition(from, event, { ...facts, isTaken: false }),
    "rule 2": without("replaced", "writeSafeValue"),
    "rule 3": (from, event, facts) =>
      transition(from.state === "ended" ? { ...from, told: "nothing" } : from, event, facts),
    "rule 4": (from, event, facts) => transition(from, event, { ...facts, isOnSameInstruments: true }),
    "rule 5": (from, event, facts) =>
      event.type === "cannotRecover"
        ? { next: from, effects: [{ type: "takeOver" }] }
        : transition(from, event, facts),
  };
  for (const [rule, wrong] of Object.entries(WRONG))
    it(`would be caught if it broke ${rule}`, () =>
      assert.throws(() => explore({ onFault: "safe", onTrip: "pause" }, wrong), new RegExp(rule)));
});
