/** A mixed bus on the fake clock with damaged replies, watched from the wire and from the flow. */
const { isDeepStrictEqual } = require("node:util");
const { characterTime, LINE, rig, TURNAROUND } = require("../support/rig");
const { ecm, HecSlave, hecr, multichannel, tm9x, tmu104v } = require("../support/slave");

const FAULT_RATE = 0.05;
const TIMEOUT = 200;
const SILENCE = 3.5 * characterTime(LINE);

function seeded(seed) {
  let state = seed;
  return () => (state = (Math.imul(state, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** Each number register gets a value of its own. The ones in `kept` hold codes, which cannot be unique. */
function cast() {
  let next = 1000;
  const unique = (slave, kept) => {
    for (const table of [slave.holding, slave.input]) {
      for (const address of Object.keys(table)) if (!kept.includes(Number(address))) table[address] = next++;
    }
    return slave;
  };
  const ecmCodes = [3, 4, 7, 9, 10, 0x0c, 0x0f, 0x13, 0x14, 0x15, 0x1b, 0x1e, 0x21, 0x22, 0x23, 0x29];
  // `from` starts the range of words that only this instrument's set point is ever given.
  return [
    ...[1, 2, 3].map((unit) => ({
      type: "tm9x",
      slave: unique(tm9x(unit), [2]),
      guard: 0,
      point: "setpoint",
      at: 0x300,
      from: 6000 + 100 * unit,
      scale: 1,
    })),
    {
      type: "multichannel",
      slave: unique(multichannel(4, 4), []),
      guard: 200,
      options: { channels: 4, blockRead: "off" },
    },
    {
      type: "tmu104v",
      slave: unique(tmu104v(5), [0, 1, 2]),
      guard: 0,
      point: "simulated1",
      at: 5,
      from: 7000,
      scale: 0.1,
    },
    { type: "ecm", slave: unique(ecm(6), ecmCodes), guard: 500, command: "resetHighest", at: 0x12 },
    {
      type: "hecr",
      slave: unique(hecr(7), [0x43, 0x44, 0x45, 0x50]),
      guard: 50,
      point: "offset",
      at: 0x52,
      from: 100,
      scale: 0.01,
    },
    {
      type: "hecr",
      slave: new HecSlave(8, { 6: "0333" }),
      guard: 50,
      options: { protocol: "hec" },
      point: "offset",
      at: "6",
      from: 500,
      scale: 0.01,
    },
  ];
}

class Soak {
  counts = {
    exchanges: 0,
    readings: 0,
    inputs: 0,
    outcomes: 0,
    writes: 0,
    dropped: 0,
    corrupted: 0,
    split: 0,
    doubled: 0,
    late: 0,
  };
  breaches = [];
  faultRate = 0;
  quietFrom = 0;

  constructor(seed) {
    this.random = seeded(seed);
    this.members = cast();
    Object.assign(this, rig());
    this.wire.carry = (frame) => this.carry(frame);
    for (const member of this.members) {
      const config = {
        address: member.slave.unit,
        pollInterval: 150,
        settingsInterval: 700,
        timeout: TIMEOUT,
        ...member.options,
      };
      Object.assign(member, { device: this.device(member.type, config), asked: new Set(), restsUntil: 0 });
    }
  }

  breach(what) {
    if (this.breaches.length < 20) this.breaches.push(`${this.clock.now()} ms: ${what}`);
  }

  pick(items) {
    return items[Math.floor(this.random() * items.length)];
  }

  carry(frame) {
    const now = this.clock.now();
    this.counts.exchanges++;
    if (now < this.quietFrom + SILENCE) this.breach("a request broke the silence");
    this.quietFrom = now + frame.length * characterTime(LINE);
    for (const member of this.members) {
      const reply = member.slave.answer(frame);
      if (!reply) continue;
      if (now < member.restsUntil) this.breach(`a request broke the guard of ${member.device.config.name}`);
      this.checkWrites(member);
      const usual = (frame.length + reply.length) * characterTime(LINE) + TURNAROUND;
      for (const [delay, bytes, isCopy] of this.damage(reply))
        this.clock.after(usual + delay, () => this.deliver(member, bytes, isCopy));
    }
  }

  deliver(member, bytes, isCopy) {
    this.quietFrom = Math.max(this.quietFrom, this.clock.now());
    if (!isCopy) member.restsUntil = this.clock.now() + member.guard;
    this.wire.listener.data(bytes);
  }

  damage(reply) {
    if (this.random() >= this.faultRate) return [[0, reply]];
    const kind = this.pick(["dropped", "corrupted", "split", "doubled", "late"]);
    const at = Math.floor(this.random() * reply.length);
    this.counts[kind]++;
    if (kind === "dropped") return [];
    if (kind === "corrupted")
      return [
        [0, reply.map((byte, index) => (index === at ? byte ^ (1 << Math.floor(8 * this.random())) : byte))],
      ];
    if (kind === "split")
      return [
        [0, reply.subarray(0, at || 1)],
        [16 + 34 * this.random(), reply.subarray(at || 1)],
      ];
    if (kind === "doubled")
      return [
        [0, reply],
        [40 * this.random(), reply, true],
      ];
    return [[TIMEOUT * (1 + this.random()) - TURNAROUND, reply]];
  }

  /** A write must belong to an input that has not yet ended, and a command goes out once at most. */
  checkWrites(member) {
    const { slave, asked } = member;
    for (const [address, written] of slave.writes) {
      const input = [...asked].find(({ word }) => word === Number(written));
      this.counts.writes++;
      if (address !== member.at || !input)
        this.breach(`${member.device.config.name} got a write that nobody asked for`);
      if (member.command) asked.delete(input);
    }
    (slave.requests ?? slave.writes).length = 0;
  }

  checkValues(member, values) {
    this.counts.readings++;
    for (const [name, value] of Object.entries(values)) {
      const step = name === member.point ? Math.round(value / member.scale) - member.from : NaN;
      if (!(step >= 0 && step < 100) && !isDeepStrictEqual(value, member.truth[name])) {
        this.breach(`${member.device.config.name} reported ${name} ${value}, not ${member.truth[name]}`);
      }
    }
  }

  sendInput() {
    const member = this.pick(this.members);
    const { device, asked, point, command, from, scale } = member;
    const input = { word: command ? 1 : from + Math.floor(100 * this.random()) };
    const isWrite = (point ?? command) && this.random() < 0.5;
    if (isWrite) asked.add(input);
    this.counts.inputs++;
    (isWrite ? device.write([command ? [command, true] : [point, input.word * scale]]) : device.read())
      .then(({ values }) => this.checkValues(member, values))
      .catch((error) => ["TIMEOUT", "BAD_REPLY", "EXPIRED"].includes(error.code) || this.breach(error.stack))
      .finally(() => {
        this.counts.outcomes++;
        asked.delete(input);
      });
  }

  /** What each instrument reports on a clean line is the truth for later. */
  async learnTruth(faultRate = FAULT_RATE) {
    await this.clock.run(15_000);
    for (const member of this.members) {
      member.truth = member.device.seen.at(-1).values;
      member.device.readings.on(({ values, faults }) => {
        if (Object.keys(faults).length > 0) this.breach(`${member.type} reported ${JSON.stringify(faults)}`);
        this.checkValues(member, values);
      });
    }
    this.faultRate = faultRate;
  }

  async runUntil(exchanges) {
    while (this.counts.exchanges < exchanges) {
      this.sendInput();
      await this.clock.run(Math.ceil(1500 * this.random()));
      for (const { device } of this.members) device.seen.length = device.told.length = 0;
    }
  }

  async finish() {
    await this.clock.run(30_000);
    if (this.counts.outcomes !== this.counts.inputs) this.breach("an input never ended");
  }
}

module.exports = { Soak };
