/** Instruments that answer their queues in order, and have bad spells. */
const { characterTime, LINE, TURNAROUND } = require("../support/rig");
const { BAND } = require("./cast");

const DAMAGES = ["dropped", "corrupted", "split", "doubled", "late"];
const BUSY = 6;

/** An instrument clamps words that end in 9, so that an acknowledged write is not always applied. */
const clamp = (word) => (word % 10 === 9 ? word - 1 : word);

class FarEnd {
  damageRate = 0;

  /** `send` gets what the instruments put on the line, and `written` each write as it is carried out. */
  constructor({ clock, random, counts, members, written }) {
    Object.assign(this, { clock, random, counts, members, written });
    for (const member of members) {
      Object.assign(member, { queue: [], slow: { until: 0 }, twin: { until: 0 }, busyUntil: 0 });
      const { slave } = member;
      const own = slave.intercept;
      if (own) slave.intercept = (request) => (clock.now() < member.busyUntil ? BUSY : own(request));
    }
  }

  startSpell(kind, member, length) {
    const until = this.clock.now() + length;
    if (kind === "busy") member.busyUntil = until;
    if (kind === "slow") member.slow = { until, by: member.timeout * this.random.between(1.05, 3) };
    if (kind === "twin") member.twin = { until, by: this.random.between(10, 60) };
  }

  hear(frame) {
    const isHec = frame[0] === 1 && frame[1] === 0x38;
    const unit = isHec ? 8 : frame[0] === 0x3a ? parseInt(frame.toString("latin1", 1, 3), 16) : frame[0];
    const member = this.members.find(({ slave }) => slave.unit === unit);
    member.queue.push(frame);
    if (member.queue.length === 1) this.serve(member, frame.length * characterTime(LINE));
  }

  serve(member, delay) {
    this.clock.after(delay, () => {
      const [frame] = member.queue;
      const now = this.clock.now();
      const reply = this.answer(member, frame);
      const usual =
        TURNAROUND + reply.length * characterTime(LINE) + (now < member.slow.until ? member.slow.by : 0);
      const pieces = this.damage(member, reply, usual);
      if (now < member.twin.until) {
        const after = Math.max(usual, ...pieces.map(([at]) => at)) + member.twin.by;
        pieces.push(...this.damage(member, this.twinsAnswer(member, frame), after));
      }
      for (const [at, bytes] of pieces) this.clock.after(at, () => this.send(bytes, member));
      this.clock.after(Math.max(usual, ...pieces.map(([at]) => at)), () => {
        member.queue.shift();
        if (member.queue.length > 0) this.serve(member, 0);
      });
    });
  }

  answer(member, frame) {
    const { slave, setting, word } = member;
    const now = this.clock.now();
    let reply = slave.answer(frame);
    const [write] = slave.writes;
    if (write && !(slave.requests && now < member.busyUntil)) {
      const [address, value] = [write[0], Number(write[1])];
      this.written(member, address, value);
      if (address === word?.address) word.set(value, now);
      if (address === setting?.[1].address) {
        setting[1].set(clamp(value), now);
        // Function 23 answers with what the register then holds.
        if (slave.requests?.[0].fn === 23) reply = this.replyAsHeld(slave, frame);
      }
    }
    (slave.requests ?? slave.writes).length = 0;
    return reply;
  }

  replyAsHeld(slave, frame) {
    const { intercept } = slave;
    slave.intercept = () => "ignore";
    const reply = slave.answer(frame);
    slave.intercept = intercept;
    return reply;
  }

  /** The twin has heard the same writes, but measures something else. */
  twinsAnswer({ slave, live, busyUntil }, frame) {
    const shift = (by) => {
      for (const { table, address, word } of live.values())
        slave[table][address] = table === "data" ? String(word + by) : word + by;
    };
    const held = slave.data && { ...slave.data };
    shift(BAND / 2);
    const reply =
      slave.requests && this.clock.now() >= busyUntil ? this.replyAsHeld(slave, frame) : slave.answer(frame);
    shift(-BAND / 2);
    if (held) slave.data = held;
    (slave.requests ?? slave.writes).length = 0;
    return reply;
  }

  /** A list of [delay, bytes]. */
  damage(member, reply, usual) {
    const { random } = this;
    if (!random.chance(this.damageRate)) return [[usual, reply]];
    const kind = random.pick(DAMAGES);
    const at = 1 + random.below(reply.length - 1);
    const flipped = random.below(reply.length);
    this.counts[kind]++;
    return {
      dropped: () => [],
      corrupted: () => [
        [usual, reply.map((byte, index) => (index === flipped ? byte ^ (1 << random.below(8)) : byte))],
      ],
      split: () => [
        [usual, reply.subarray(0, at)],
        [usual + random.between(16, 50), reply.subarray(at)],
      ],
      doubled: () => [
        [usual, reply],
        [usual + random.between(1, 40), reply],
      ],
      late: () => [[usual + member.timeout * random.between(1, 3), reply]],
    }[kind]();
  }
}

module.exports = { FarEnd };
