/** The far end of the cell's soak: two ovens, a check sensor and a chiller, and what can happen to them. */
const { SETPOINT, TEMPERATURE } = require("../../support/cell-flow");
const { hecr, tm9x, tmu104v } = require("../../support/slave");

const AMBIENT = 15;
const HEATING_PER_MS = 3 / 1000;
const CHECK_TEMPERATURE = 9;
const CHILLER_SETPOINT = 0x51;
/** A wild reading is single: the sensor gives this many true readings before the next wild one. */
const READINGS_BETWEEN_WILD = 3;

const signed = (word) => (word << 16) >> 16;

/**
 * Reports these events to the log:
 * - `written` (instrument, word), just before a set point is written
 * - `trouble` (instrument, kind, ms), when an "outage" or a "fault" begins, and `wild` (oven, word) for a wild reading
 * - `changed` (instrument, cause, word before, word), when a set point has changed by "keypad" or "powerLoss"
 * - `power` (oven, share), when a heater has become weak, dead or sound
 */
class Instrument {
  isSilent = false;
  reachableSince = 0;
  silentSince = -Infinity;
  /** When the set point last changed without a write. */
  changedAt = -Infinity;
  /** Whether a request went unanswered in the last outage. If not, nothing on the wire showed that outage. */
  hasMissedRequest = false;
  /** The word that the sensor shows in place of its temperature, while it has a fault. */
  faultWord = undefined;
  /**
   * The last time with no valid readings, as { from, until }. Outages and faults with no valid reading between them
   * are one such time.
   */
  trouble = undefined;
  /** Whether the sensor has given a valid reading since `trouble`. */
  hasRecovered = true;
  requests = 0;

  /** `sensor` and `setpoint` are the addresses of those registers. */
  constructor(name, slave, { sensor, setpoint }, { clock, log }) {
    Object.assign(this, { name, slave, clock, log, sensorAddress: sensor, setpointAddress: setpoint });
    this.trueWord = slave.holding[sensor];
    slave.intercept = (request) => this.serve(request);
  }

  get setpoint() {
    return signed(this.slave.holding[this.setpointAddress]);
  }

  get isHealthy() {
    return !this.isSilent && this.faultWord === undefined;
  }

  /** The instrument does not answer for `ms`. */
  outage(ms, afterwards) {
    if (this.isSilent) return;
    Object.assign(this, { isSilent: true, silentSince: this.clock.now(), hasMissedRequest: false });
    this.troubleFor("outage", ms, () => {
      Object.assign(this, { isSilent: false, reachableSince: this.clock.now() });
      afterwards?.();
    });
  }

  /** An outage after which the instrument holds the set point `stored`. */
  powerLoss(ms, stored) {
    this.outage(ms, () => this.change(stored, "powerLoss"));
  }

  sensorFault(ms, word) {
    if (this.faultWord !== undefined) return;
    this.faultWord = word;
    this.troubleFor("fault", ms, () => (this.faultWord = undefined));
  }

  change(word, cause) {
    if (this.setpointAddress === undefined || word === this.setpoint) return;
    const before = this.setpoint;
    this.slave.holding[this.setpointAddress] = word;
    this.changedAt = this.clock.now();
    this.log.emit("changed", this, cause, before, word);
  }

  troubleFor(kind, ms, end) {
    this.log.emit("trouble", this, kind, Math.ceil(ms));
    const now = this.clock.now();
    const { from, until } = this.hasRecovered ? { from: now, until: now } : this.trouble;
    this.trouble = { from, until: Math.max(until, now + ms) };
    this.hasRecovered = false;
    this.clock.after(ms, end);
  }

  serve({ address, count, words }) {
    this.requests++;
    this.slave.requests.length = 0;
    if (this.isSilent) {
      this.hasMissedRequest = true;
      return "silent";
    }
    if (words && address === this.setpointAddress) this.log.emit("written", this, signed(words[0]));
    if (!words && address <= this.sensorAddress && this.sensorAddress < address + count) {
      this.slave.holding[this.sensorAddress] = this.faultWord ?? this.measure();
      this.hasRecovered ||= this.isHealthy;
    }
    return undefined;
  }

  measure() {
    return this.trueWord;
  }
}

/** Heats at a fixed rate up to its set point, and cools towards the room's temperature down to its set point. */
class Oven extends Instrument {
  /** If set, the next reading shows this word. */
  wildWord = undefined;
  isPowered = true;
  heatingPerMs = HEATING_PER_MS;
  trueReadings = 0;
  /** The true temperatures of the last minute, as { at, temperature }. */
  history = [{ at: 0, temperature: AMBIENT }];

  constructor(name, unit, coolingTimeMs, surroundings) {
    super(name, tm9x(unit), { sensor: TEMPERATURE, setpoint: SETPOINT }, surroundings);
    this.coolingTimeMs = coolingTimeMs;
    this.slave.holding[SETPOINT] = AMBIENT;
  }

  /** Brings the temperature up to the present time, and returns it. */
  advance() {
    const now = this.clock.now();
    const { at, temperature } = this.history.at(-1);
    const aim = this.isPowered && this.heatingPerMs > 0 ? this.setpoint : AMBIENT;
    const cooled = AMBIENT + (temperature - AMBIENT) * Math.exp((at - now) / this.coolingTimeMs);
    const heated = temperature + this.heatingPerMs * (now - at);
    return this.record(Math.min(heated, Math.max(cooled, aim)));
  }

  /** The highest temperature of the last `ms`, as the instrument would show it. */
  highestIn(ms) {
    const now = this.clock.now();
    this.advance();
    const recent = this.history.filter(({ at }) => at >= now - ms);
    return Math.round(Math.max(...recent.map(({ temperature }) => temperature)));
  }

  /** Gives the heater a share of its full power. With 0 it is dead, and the oven cools. */
  setPower(share) {
    this.advance();
    this.heatingPerMs = share * HEATING_PER_MS;
    this.log.emit("power", this, share);
  }

  /** Gives the oven another temperature at once, as a hot or cold batch would. */
  load(temperature) {
    this.advance();
    this.record(temperature);
  }

  powerLoss(ms, stored) {
    if (this.isSilent) return;
    this.advance();
    this.isPowered = false;
    this.outage(ms, () => {
      this.advance();
      this.isPowered = true;
      this.change(stored, "powerLoss");
    });
  }

  change(word, cause) {
    this.advance();
    super.change(word, cause);
  }

  serve(request) {
    if (request.words) this.advance();
    return super.serve(request);
  }

  measure() {
    const { wildWord } = this;
    const temperature = Math.round(this.advance());
    if (wildWord === undefined || this.trueReadings < READINGS_BETWEEN_WILD) {
      this.trueReadings++;
      return temperature;
    }
    Object.assign(this, { wildWord: undefined, trueReadings: 0 });
    this.log.emit("wild", this, wildWord);
    return wildWord;
  }

  record(temperature) {
    const at = this.clock.now();
    this.history.push({ at, temperature });
    while (this.history[0].at < at - 60_000) this.history.shift();
    return temperature;
  }
}

/** `surroundings` has the clock, and the log that gets the instruments' events. */
function buildPlant(surroundings) {
  const ovens = [new Oven("a", 1, 120_000, surroundings), new Oven("b", 2, 80_000, surroundings)];
  const check = new Instrument("check", tmu104v(3), { sensor: CHECK_TEMPERATURE }, surroundings);
  const chiller = new Instrument("chiller", hecr(4), { setpoint: CHILLER_SETPOINT }, surroundings);
  // It runs with no warning, so that a healthy cell is `ok`.
  Object.assign(chiller.slave.holding, { 0x43: 1, 0x45: 0 });
  return { ovens, check, chiller, all: [...ovens, check, chiller] };
}

module.exports = { buildPlant, Oven };
