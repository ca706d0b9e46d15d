/** Holds everything that the product reports against what the far end's registers really held. */
const { BAND } = require("./cast");

/** A write whose fate is reported as unknown may still be in some queue. */
const DOUBT_LIFETIME = 300_000;
/** A copy of the last reply to the same read may pass for the next. */
const COPY_AGE = 200;
const ERRORS = ["TIMEOUT", "BAD_REPLY", "EXPIRED", "BUS_UNAVAILABLE", "DEVICE_REFUSED", "NOT_APPLIED"];

class Judge {
  breaches = [];
  tally = { wrongValues: 0, unaskedWrites: 0, falseOutcomes: 0, other: 0 };

  constructor(clock, counts) {
    Object.assign(this, { clock, counts });
  }

  breach(kind, member, what) {
    this.tally[kind]++;
    if (this.breaches.length < 20)
      this.breaches.push(
        `${this.clock.now()} ms: ${member ? `${member.type} ${member.slave.unit}: ` : ""}${what}`,
      );
  }

  /** Live points must have held their values since `since`; settings since `settingsSince`. */
  reading(member, { values, faults }, since, settingsSince = since) {
    this.counts.readings++;
    for (const [name, register] of member.registers) {
      if (!(name in values)) continue;
      const word = Math.round(values[name] / register.scale);
      const held = register.heldSince((member.live.has(name) ? since : settingsSince) - COPY_AGE);
      if (held.includes(word)) continue;
      // While two instruments have the address, the same point of either is an answer to what was asked.
      const isTwins =
        member.live.has(name) &&
        member.twin.until > 0 &&
        register.heldSince(since - 3 * member.timeout).includes(word - BAND / 2);
      if (isTwins) this.counts.twinsValues++;
      else this.breach("wrongValues", member, `${name} was ${word}, but held ${held.slice(-5)}`);
    }
    for (const [name, mask] of Object.entries(member.bits ?? {})) {
      const held = member.word.heldSince(since - COPY_AGE).map((word) => (word & mask) !== 0);
      if (name in values && !held.includes(values[name]))
        this.breach("wrongValues", member, `${name} was ${values[name]}`);
    }
    for (const [name, fault] of Object.entries(faults))
      if (fault !== "refused" || member.busyUntil === 0)
        this.breach("wrongValues", member, `${name} had the fault ${fault}`);
  }

  /** A write must belong to an input that is under way or in doubt, keep the other bits, and a command go out once. */
  written(member, address, word) {
    this.counts.writes++;
    member.inputs = member.inputs.filter(
      ({ endedAt }) => this.clock.now() - (endedAt ?? Infinity) < DOUBT_LIFETIME,
    );
    const fits = (input) => {
      if (input.address !== address || (input.isCommand && input.applied > 0)) return false;
      if (!input.mask) return input.word === word;
      const others = member.word.heldSince(input.at).map((held) => held & ~input.mask);
      return ((word & input.mask) !== 0) === input.value && others.includes(word & ~input.mask);
    };
    const candidates = member.inputs.filter(fits);
    if (candidates.length === 0) this.breach("unaskedWrites", member, `got ${word} at ${address}`);
    else if (candidates.length === 1)
      Object.assign(candidates[0], { applied: candidates[0].applied + 1, appliedAt: this.clock.now() });
    for (const input of candidates) input.mayBeApplied = true;
  }

  result(member, input, { outcome, values }) {
    const said = outcome[input.name];
    this.counts[said]++;
    const isTrue = {
      written: () => this.heldValues(member, input).includes(true) && values[input.name] === input.value,
      unchanged: () => this.heldValues(member, input).includes(true) && input.applied === 0,
      superseded: () => input.applied === 0,
      sent: () => input.isCommand && input.mayBeApplied,
    }[said]();
    if (!isTrue) this.breach("falseOutcomes", member, `${input.name} ${input.value} was called ${said}`);
    this.end(member, input, false);
  }

  failure(member, input, { code, message, stack }) {
    this.counts.errors++;
    if (!ERRORS.includes(code)) this.breach("other", member, stack);
    if (!input.name) return;
    const isInDoubt = /may have been applied|could not be read back/.test(message);
    const isUnsent = /Nothing was written/.test(message) || code === "EXPIRED";
    const held = this.heldValues(member, input, input.appliedAt);
    const isTrue = isInDoubt || (isUnsent ? input.applied === 0 : held.includes(false));
    if (!isTrue) this.breach("falseOutcomes", member, `${input.name} ${input.value}: ${message}`);
    this.end(member, input, isInDoubt);
  }

  /** For each word that its register has held since the input: whether that is the input's value. */
  heldValues(member, input, since = input.at) {
    if (input.isCommand) return [input.applied > 0];
    const held = (input.mask ? member.word : member.setting[1]).heldSince(since);
    return held.map((word) =>
      input.mask ? ((word & input.mask) !== 0) === input.value : word === input.word,
    );
  }

  end(member, input, isInDoubt) {
    if (isInDoubt) input.endedAt = this.clock.now();
    else member.inputs = member.inputs.filter((other) => other !== input);
  }
}

module.exports = { Judge };
