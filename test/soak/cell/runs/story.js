const { PROGRAMS } = require("./flows");

/** What the messages and the operator's actions have shown so far. The checks share these facts. */
class Story {
  isTripped = false;
  trippedAt = -Infinity;
  /** Each program's last progress. Undefined if its node has sent none since it started, or since a stop. */
  progress = {};
  /** Since when the flows have run without a deploy. Infinity while they do not run. */
  upSince = Infinity;
  deployedAt = -Infinity;
  /** When each action was last sent, by "cell" or the program's id. */
  askedAt = Object.fromEntries(["cell", ...PROGRAMS].map((id) => [id, {}]));

  constructor(clock, ovens, layout) {
    Object.assign(this, { clock, ovens, layout });
  }

  /** Call this after the checks have started. They then see each event while the story still has the state before it. */
  follow(log) {
    const { now } = this.clock;
    log.on("state", ({ state }) => {
      if (state === "tripped" && !this.isTripped) this.trippedAt = now();
      this.isTripped = state === "tripped";
    });
    log.on("progress", (id, progress) => (this.progress[id] = progress));
    log.on("closed", (id) => delete this.progress[id]);
    log.on("deploying", () => Object.assign(this, { upSince: Infinity, deployedAt: now() }));
    log.on("deployed", (layout) => Object.assign(this, { layout, upSince: now() }));
    log.on("command", (id, action) => {
      this.askedAt[id][action] = now();
      if (action === "stop") delete this.progress[id];
    });
    log.on("supervise", (action) => (this.askedAt.cell[action] = now()));
  }

  isRunning(id) {
    return this.progress[id]?.state === "running";
  }

  /** Whether the run was in its last second. It may then be done, and says so only when its safe value has arrived. */
  mayBeDone(id) {
    const { step, steps, phase, holdLeft } = this.progress[id];
    return step === steps && phase === "hold" && holdLeft <= 1100;
  }

  settingsOf(id) {
    return this.layout.programs[id];
  }

  /** When one of these actions was last sent to a program, or to "cell". */
  lastAsked(id, ...actions) {
    return Math.max(...actions.map((action) => this.askedAt[id][action] ?? -Infinity));
  }

  /** Whether a person has just started or resumed this program. */
  isJustAsked(id) {
    return this.clock.now() - this.lastAsked(id, "start", "resume") <= 100;
  }

  /** The ovens that these device nodes talk to now. */
  ovensAt(nodes) {
    const { addresses, disabled } = this.layout;
    return this.ovens.filter(({ slave }) =>
      nodes.some((node) => addresses[node] === slave.unit && !disabled.includes(node)),
    );
  }

  zonesOf(id) {
    return this.ovensAt(this.settingsOf(id).zones);
  }

  hasNode(oven) {
    return this.ovensAt(Object.keys(this.layout.addresses)).includes(oven);
  }

  /** For how long the oven has answered a running node, with no deploy. The count begins no earlier than `since`. */
  reachedMs(oven, since = -Infinity) {
    if (oven.isSilent || !this.hasNode(oven)) return 0;
    return Math.max(0, this.clock.now() - Math.max(since, oven.reachableSince, this.upSince));
  }
}

module.exports = { Story };
