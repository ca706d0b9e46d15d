/**
 * Runs a bus of mixed instruments on the fake clock, at default timing, with damaged replies and periods of faults.
 */
const { Bus } = require("../../dist/src/bus/bus");
const { seeded } = require("../support/random");
const { addDevice, characterTime, LINE } = require("../support/rig");
const { VALUE_RANGE, createInstruments } = require("./instruments");
const { FarEnd } = require("./far-end");
const { Checker } = require("./checker");
const { LINKS } = require("./links");
const { SecondMaster } = require("./second-master");
const { quickClock } = require("../support/quick-clock");

const SILENCE_MS = 3.5 * characterTime(LINE);
/** The shortest and longest duration of each fault. A fault starts every 20 s on average, so faults can overlap. */
const FAULT_DURATIONS_MS = {
  stall: [500, 10_000],
  slow: [3000, 30_000],
  duplicateAddress: [3000, 30_000],
  busy: [300, 3000],
  secondMaster: [3000, 60_000],
  drop: [0, 3000],
};
const STEP_MS = 500;
const FAULT_CHANCE = STEP_MS / 20_000;
const RECOVERY_TIME_MS = 120_000;
const COUNTER_NAMES =
  "transactions readings inputs endedInputs writes written unchanged superseded sent errors duplicateAddressValues dropped corrupted split doubled late secondMasterReads";

class Soak {
  counts = Object.fromEntries(
    [...COUNTER_NAMES.split(" "), ...Object.keys(FAULT_DURATIONS_MS)].map((name) => [name, 0]),
  );
  silenceStartsAt = -Infinity;

  constructor(link, seed, damageRate, clock = quickClock()) {
    const { counts } = this;
    Object.assign(this, { clock, isGateway: link === "gateway" });
    const random = (this.random = seeded(seed));
    const instruments = (this.instruments = createInstruments(link));
    const checker = (this.checker = new Checker(clock, counts));
    const farEnd = (this.farEnd = new FarEnd({
      clock,
      random,
      counts,
      instruments,
      written: (...write) => checker.written(...write),
    }));
    const observer = {
      request: (frame) => this.recordRequest(frame),
      reply: () => (this.silenceStartsAt = Math.max(this.silenceStartsAt, clock.now())),
    };
    this.link = LINKS[link]({ clock, random, farEnd, observer });
    this.secondMaster = new SecondMaster({ clock, random, counts, farEnd, link: this.link });
    farEnd.damageRate = damageRate;
    for (const instrument of instruments) Object.assign(instrument, { inputs: [], readAt: 0, nextWord: 0 });
  }

  /** Connects the product's bus and devices to the link, in this process. */
  connect() {
    const { link: transport, clock, isGateway } = this;
    this.bus = new Bus({ name: "Soak", transport, line: LINE, clock, isGateway });
    for (const instrument of this.instruments) {
      const { type, slave, options } = instrument;
      instrument.device = addDevice(this.bus, type, {
        address: slave.unit,
        pollInterval: undefined,
        ...options,
      });
      instrument.device.readings.on((reading) => this.checkPolledReading(instrument, reading));
    }
    return this;
  }

  checkPolledReading(instrument, reading) {
    this.checker.reading(instrument, reading, instrument.readAt, -Infinity);
    instrument.readAt = this.clock.now();
  }

  recordRequest(frame) {
    const now = this.clock.now();
    this.counts.transactions++;
    if (now < this.silenceStartsAt + SILENCE_MS)
      this.checker.addViolation("other", undefined, "a request broke the silence");
    this.silenceStartsAt = now + frame.length * characterTime(LINE);
  }

  startFault() {
    const kind = this.random.pick(Object.keys(FAULT_DURATIONS_MS));
    const length = this.random.between(...FAULT_DURATIONS_MS[kind]);
    this.counts[kind]++;
    if (kind === "stall" || kind === "drop") this.link[kind](length);
    else if (kind === "secondMaster") this.secondMaster.start(this.random.pick(this.instruments), length);
    else this.farEnd.startFault(kind, this.random.pick(this.instruments), length);
  }

  moveValues() {
    const now = this.clock.now();
    for (const { live, word } of this.instruments) {
      for (const register of live.values())
        if (this.random.chance(0.4)) register.set(register.from + this.random.below(VALUE_RANGE / 2), now);
      // The instrument changes one bit by itself, in the same register as the bits that are written.
      if (word && this.random.chance(0.02)) word.set(word.word ^ 0x80, now);
    }
  }

  writeFor(instrument) {
    const { setting, command, bits } = instrument;
    if (command) return { name: command[0], value: true, address: command[1], word: 1, isCommand: true };
    if (bits && this.random.chance(0.7)) {
      const [name, mask] = this.random.pick(Object.entries(bits));
      return { name, mask, value: this.random.chance(0.5), address: instrument.word.address };
    }
    if (!setting) return undefined;
    const [name, { from, scale, address }] = setting;
    // Sometimes the same value is written again.
    if (this.random.chance(0.8)) instrument.nextWord = (instrument.nextWord + 1) % VALUE_RANGE;
    const word = from + instrument.nextWord;
    return { name, address, word, value: Number((word * scale).toFixed(2)) };
  }

  /** Records an input that is about to be sent. */
  recordInput(instrument, write) {
    const input = { ...write, at: this.clock.now(), applied: 0 };
    if (write) instrument.inputs.push(input);
    this.counts.inputs++;
    return input;
  }

  sendInput() {
    const { checker, counts } = this;
    const instrument = this.random.pick(this.instruments);
    const write = this.random.chance(0.7) && this.writeFor(instrument);
    const input = this.recordInput(instrument, write);
    const completion = write
      ? instrument.device
          .write([[input.name, input.value]])
          .then((result) => checker.result(instrument, input, result))
      : instrument.device.read().then((reading) => checker.reading(instrument, reading, input.at));
    completion
      .catch((error) => checker.failure(instrument, input, error))
      .finally(() => counts.endedInputs++);
  }

  async runUntil(transactions) {
    const { random, clock } = this;
    while (this.counts.transactions < transactions) {
      this.moveValues();
      if (random.chance(FAULT_CHANCE)) clock.after(random.below(STEP_MS), () => this.startFault());
      if (random.chance(0.4)) clock.after(random.below(STEP_MS), () => this.sendInput());
      await clock.run(STEP_MS);
      for (const { device } of this.instruments) device.seen.length = device.told.length = 0;
    }
  }

  /** Stops damaging replies, then checks that every input ends and that every instrument is read again. */
  async finish() {
    this.farEnd.damageRate = 0;
    await this.clock.run(RECOVERY_TIME_MS);
    if (this.counts.endedInputs !== this.counts.inputs)
      this.checker.addViolation("other", undefined, "an input never ended");
    for (const instrument of this.instruments)
      if (instrument.device.health !== "online" || this.clock.now() - instrument.readAt > 2000)
        this.checker.addViolation("other", instrument, "it did not come back");
  }
}

module.exports = { LINK_NAMES: Object.keys(LINKS), Soak };
