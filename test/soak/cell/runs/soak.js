/**
 * Runs two programs on a shared heater, and holds them to the five rules of a run. Each episode has a new plant and a
 * new Node-RED. The checks know only the operator's actions, the messages and the instruments' registers.
 */
const { EventEmitter } = require("node:events");
const { quickClock } = require("../../../support/quick-clock");
const { seeded } = require("../../../support/random");
const { VirtualRed } = require("../../../support/virtual-red");
const { DELIVERY_TIMEOUT_MS } = require("../checks/safe-values");
const { Oven } = require("../plant");
const { checkEnds } = require("./checks/ends");
const { checkGoingOn } = require("./checks/going-on");
const { checkLeftSafe } = require("./checks/left-safe");
const { checkLoopBreaks } = require("./checks/loop-breaks");
const { checkOneOwner } = require("./checks/one-owner");
const { checkResumedTrips } = require("./checks/resumed-trips");
const { EVENTS } = require("./events");
const { pickLayout, PROGRAMS } = require("./flows");
const { Operator } = require("./operator");
const { Story } = require("./story");

const EVENTS_PER_EPISODE = 20;
const TICK_MS = 250;
const MAX_BREACHES_KEPT = 20;
const CHECKS = [checkOneOwner, checkLeftSafe, checkEnds, checkGoingOn, checkLoopBreaks, checkResumedTrips];
/** The five rules in their order, and then what `stallTime` and `onTrip` promise. */
const RULES = ["oneOwner", "leftSafe", "endsOnce", "goingOn", "acknowledging", "loopBreaks", "resumedTrips"];

class RunSoak {
  counts = { episodes: 0, simulatedMs: 0 };
  /** How many breaches each rule has had. `breaches` has the texts of the first ones. */
  breachCounts = Object.fromEntries(RULES.map((rule) => [rule, 0]));
  breaches = [];
  log = new EventEmitter().setMaxListeners(0);

  constructor(seed) {
    this.seed = seed;
  }

  get time() {
    return `episode ${this.counts.episodes}, ${Math.round(this.clock.now())} ms:`;
  }

  count(what) {
    this.counts[what] = (this.counts[what] ?? 0) + 1;
  }

  breach(rule, text) {
    this.log.emit("breach", rule, text);
    this.breachCounts[rule]++;
    if (this.breaches.length < MAX_BREACHES_KEPT) this.breaches.push(`${this.time} ${rule}: ${text}`);
  }

  /** Lets time pass, while the checks look at the registers. */
  async run(ms) {
    for (const end = this.clock.now() + ms; this.clock.now() < end; this.log.emit("tick"))
      await this.red.run(Math.min(TICK_MS, end - this.clock.now()));
  }

  /** An episode depends only on the seed and its number, so that it can be repeated alone. */
  async episode(number = this.counts.episodes + 1) {
    this.counts.episodes = number;
    this.setUp(seeded(this.seed * 1_000_003 + number));
    const { random, operator, clock, red } = this;
    await operator.boot();
    for (let index = 0; index < EVENTS_PER_EPISODE; index++) {
      await this.run(Math.ceil(random.pick([20, 300, 3000, 15_000, 30_000]) * random.between(0.1, 1)));
      const name = random.weighted(EVENTS);
      this.count(name);
      await EVENTS[name][1](this);
    }
    await this.windDown();
    this.counts.simulatedMs += Math.round(clock.now());
    red.kill();
  }

  setUp(random) {
    const log = this.log.removeAllListeners();
    const clock = quickClock();
    const ovens = ["a", "b", "spare"].map((name, index) => new Oven(name, index + 1, 30_000, { clock, log }));
    const layout = pickLayout(random);
    const story = new Story(clock, ovens, layout);
    const red = new VirtualRed(
      ovens.map(({ slave }) => slave),
      clock,
    );
    red.onHeard = (target, { payload }) => {
      const [event, ...program] = target.split(" ");
      if (event === "state" || event === "progress") log.emit(event, ...program, payload);
    };
    Object.assign(this, { random, clock, story, red, operator: new Operator(red, log, layout) });
    const [breach, count] = [this.breach.bind(this), this.count.bind(this)];
    for (const check of CHECKS) check({ log, clock, story, breach, count });
    story.follow(log);
  }

  /** Ends the runs, and gives each oven a node for long enough that a pending safe value must arrive. */
  async windDown() {
    const { operator, story } = this;
    while (story.ovens.some(({ isSilent }) => isSilent)) await this.run(1000);
    for (const id of PROGRAMS) await operator.command(id, "stop");
    await this.run(DELIVERY_TIMEOUT_MS + 1000);
    await operator.deploy("nodes", { addresses: { a: 4 - operator.layout.addresses.a, b: 2 } });
    await this.run(DELIVERY_TIMEOUT_MS + 1000);
  }
}

module.exports = { RunSoak };
