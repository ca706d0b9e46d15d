/** A mixed bus on the fake clock, at default timing, through damaged replies and bad spells. */
const { Bus } = require("../../dist/src/bus/bus");
const { seeded } = require("../support/random");
const { addDevice, characterTime, LINE } = require("../support/rig");
const { BAND, cast } = require("./cast");
const { FarEnd } = require("./far-end");
const { Judge } = require("./judge");
const { LINKS } = require("./links");
const { quickClock } = require("../support/quick-clock");

const SILENCE = 3.5 * characterTime(LINE);
/** The shortest and longest of each, in ms. One starts every 20 s on average, so they also overlap. */
const SPELLS = {
  stall: [500, 10_000],
  slow: [3000, 30_000],
  twin: [3000, 30_000],
  busy: [300, 3000],
  drop: [0, 3000],
};
const STEP = 500;
const SPELL_CHANCE = STEP / 20_000;
const RECOVERY_TIME = 120_000;
const COUNTED =
  "exchanges readings inputs endings writes written unchanged superseded sent errors twinsValues dropped corrupted split doubled late";

class Soak {
  counts = Object.fromEntries([...COUNTED.split(" "), ...Object.keys(SPELLS)].map((name) => [name, 0]));
  quietFrom = -Infinity;
  judgesSilence = true;

  constructor(link, seed, damageRate, clock = quickClock()) {
    const { counts } = this;
    Object.assign(this, { clock, isGateway: link === "gateway" });
    const random = (this.random = seeded(seed));
    const members = (this.members = cast(link));
    const judge = (this.judge = new Judge(clock, counts));
    const farEnd = (this.farEnd = new FarEnd({
      clock,
      random,
      counts,
      members,
      written: (...write) => judge.written(...write),
    }));
    const watch = {
      request: (frame) => this.sawRequest(frame),
      reply: () => (this.quietFrom = Math.max(this.quietFrom, clock.now())),
    };
    this.link = LINKS[link]({ clock, random, farEnd, watch });
    farEnd.damageRate = damageRate;
    for (const member of members) Object.assign(member, { inputs: [], readAt: 0, nextWord: 0 });
  }

  /** Puts the product on the link, in this process. */
  connect() {
    const { link: transport, clock, isGateway } = this;
    this.bus = new Bus({ name: "Soak", transport, line: LINE, clock, isGateway });
    for (const member of this.members) {
      const { type, slave, options } = member;
      member.device = addDevice(this.bus, type, { address: slave.unit, pollInterval: undefined, ...options });
      member.device.readings.on((reading) => this.polled(member, reading));
    }
    return this;
  }

  polled(member, reading) {
    this.judge.reading(member, reading, member.readAt, -Infinity);
    member.readAt = this.clock.now();
  }

  sawRequest(frame) {
    const now = this.clock.now();
    this.counts.exchanges++;
    if (this.judgesSilence && now < this.quietFrom + SILENCE)
      this.judge.breach("other", undefined, "a request broke the silence");
    this.quietFrom = now + frame.length * characterTime(LINE);
  }

  startSpell() {
    const kind = this.random.pick(Object.keys(SPELLS));
    const length = this.random.between(...SPELLS[kind]);
    this.counts[kind]++;
    if (kind === "stall" || kind === "drop") this.link[kind](length);
    else this.farEnd.startSpell(kind, this.random.pick(this.members), length);
  }

  moveValues() {
    const now = this.clock.now();
    for (const { live, word } of this.members) {
      for (const register of live.values())
        if (this.random.chance(0.4)) register.set(register.from + this.random.below(BAND / 2), now);
      // The device's own bit, beside those that are written.
      if (word && this.random.chance(0.02)) word.set(word.word ^ 0x80, now);
    }
  }

  writeFor(member) {
    const { setting, command, bits } = member;
    if (command) return { name: command[0], value: true, address: command[1], word: 1, isCommand: true };
    if (bits && this.random.chance(0.7)) {
      const [name, mask] = this.random.pick(Object.entries(bits));
      return { name, mask, value: this.random.chance(0.5), address: member.word.address };
    }
    if (!setting) return undefined;
    const [name, { from, scale, address }] = setting;
    // Now and then the same value again.
    if (this.random.chance(0.8)) member.nextWord = (member.nextWord + 1) % BAND;
    const word = from + member.nextWord;
    return { name, address, word, value: Number((word * scale).toFixed(2)) };
  }

  /** Notes an input that is about to be sent. */
  expect(member, write) {
    const input = { ...write, at: this.clock.now(), applied: 0 };
    if (write) member.inputs.push(input);
    this.counts.inputs++;
    return input;
  }

  sendInput() {
    const { judge, counts } = this;
    const member = this.random.pick(this.members);
    const write = this.random.chance(0.7) && this.writeFor(member);
    const input = this.expect(member, write);
    const ending = write
      ? member.device.write([[input.name, input.value]]).then((result) => judge.result(member, input, result))
      : member.device.read().then((reading) => judge.reading(member, reading, input.at));
    ending.catch((error) => judge.failure(member, input, error)).finally(() => counts.endings++);
  }

  async runUntil(exchanges) {
    const { random, clock } = this;
    while (this.counts.exchanges < exchanges) {
      this.moveValues();
      if (random.chance(SPELL_CHANCE)) clock.after(random.below(STEP), () => this.startSpell());
      if (random.chance(0.4)) clock.after(random.below(STEP), () => this.sendInput());
      await clock.run(STEP);
      for (const { device } of this.members) device.seen.length = device.told.length = 0;
    }
  }

  /** With the trouble over, every input must end and every instrument be read again. */
  async finish() {
    this.farEnd.damageRate = 0;
    await this.clock.run(RECOVERY_TIME);
    if (this.counts.endings !== this.counts.inputs)
      this.judge.breach("other", undefined, "an input never ended");
    for (const member of this.members)
      if (member.device.health !== "online" || this.clock.now() - member.readAt > 2000)
        this.judge.breach("other", member, "it did not come back");
  }
}

module.exports = { LINK_NAMES: Object.keys(LINKS), Soak };
