/** The far end of a scenario: a test slave with a simple process behind it, and what can happen to it. */
const { omronE5cc } = require("../support/controllers");
const { HecSlave, ModbusSlave, block, ecm, hecr, multichannel, tm9x, tmu104v } = require("../support/slave");

const AMBIENT = 20;
const DEGREES_PER_SECOND = 10;
const DEVICE_FAILURE = 4;
const zeros = () => block(0, Array(64).fill(0));

/** A sensor in the register `at` of `table`. `show(undefined)` shows a broken sensor. */
function sensorIn(table, at, scale, faultWord = 32767) {
  return { show: (value) => (table[at] = value === undefined ? faultWord : Math.round(value * scale)) };
}

function setpointIn(table, at, scale) {
  table[at] = AMBIENT * scale;
  return {
    setpoint: () => ((table[at] << 16) >> 16) / scale,
    turn: (value) => (table[at] = Math.round(value * scale)),
  };
}

function omron(address) {
  const slave = omronE5cc(address);
  const loop = {
    show: (value) => Object.assign(slave.process, { temperature: value, isBroken: value === undefined }),
    setpoint: () => slave.heatsTo ?? AMBIENT,
    turn: (setpoint) => Object.assign(slave.process, { setpoint, isStopped: false }),
  };
  return { slave, loops: [loop] };
}

/** Builds the slave that a device node expects, and its control loops, by the node's type. */
const MODELS = {
  "thermobus-tm9x"({ address, decimals }) {
    const slave = tm9x(address);
    const scale = 10 ** (Number(decimals) || 0);
    const loop = { ...sensorIn(slave.holding, 0x1000, scale), ...setpointIn(slave.holding, 0x300, scale) };
    return { slave, loops: [loop] };
  },
  "thermobus-multichannel"({ address, channels, decimals = 1, parameters = [] }) {
    const slave = multichannel(address, channels);
    slave.holding[0x1200] = 0;
    const loops = Array.from({ length: channels }, (_, index) => ({
      ...sensorIn(slave.holding, 0x1001 + index, 10 ** decimals),
      ...(parameters[index] && setpointIn(slave.holding, parameters[index].address, 10)),
    }));
    return { slave, loops };
  },
  "thermobus-tmu104v"({ address }) {
    const slave = tmu104v(address);
    return { slave, loops: [sensorIn(slave.holding, 9, 10, 32766)] };
  },
  "thermobus-hecr"({ address, protocol }) {
    if (protocol === "hec") return { slave: new HecSlave(address), loops: [] };
    const slave = hecr(address);
    // It runs with no warning, so that a healthy cell is `ok`.
    Object.assign(slave.holding, { 0x43: 1, 0x45: 0 });
    return { slave, loops: [setpointIn(slave.holding, 0x51, 100)] };
  },
  "thermobus-ecm"({ address }) {
    const slave = ecm(address);
    Object.assign(slave.input, { 0x15: 0, 0x23: 0 });
    return { slave, loops: [] };
  },
  "thermobus-custom"({ address, protocol, map, beforeWrite }) {
    if (beforeWrite?.ramMode) return omron(address);
    if (map[0].address === 0x1000) return MODELS["thermobus-tm9x"]({ address });
    // The only discrete input is a door's contact, which is closed.
    const tables = { holding: zeros(), input: zeros(), coil: zeros(), discrete: { 0: 1 } };
    const slave = new ModbusSlave(address, tables, protocol);
    const isBath = map.some(({ name }) => name === "setpoint");
    return {
      slave,
      loops: isBath ? [{ ...sensorIn(slave.input, 0, 10), ...setpointIn(slave.holding, 0, 10) }] : [],
    };
  },
};

class Instrument {
  /** The present troubles. Each has its value: see `suffer`. */
  troubles = new Map();
  movedAt = 0;

  /** `onWrite` gets each write that reaches the instrument. */
  constructor(node, clock, onWrite) {
    Object.assign(this, { clock, onWrite }, MODELS[node.type](node));
    for (const loop of this.loops) loop.temperature = AMBIENT;
    const { intercept } = this.slave;
    this.slave.intercept = (request) =>
      request.words && this.troubles.has("refuses") ? DEVICE_FAILURE : intercept(request);
  }

  /** Has a trouble for `ms`: "silent", "mute" (it obeys, but does not reply), "refuses", "broken" or "shows". */
  suffer(kind, ms, value) {
    const trouble = { value };
    this.troubles.set(kind, trouble);
    this.clock.after(ms, () => this.troubles.get(kind) === trouble && this.troubles.delete(kind));
  }

  /** Changes the first set point with no write. */
  turn(value) {
    this.move();
    this.loops[0].turn(value);
  }

  /** Brings each temperature up to the present time. Troubles of the sensor affect the first loop. */
  move() {
    const reach = (DEGREES_PER_SECOND * (this.clock.now() - this.movedAt)) / 1000;
    this.movedAt = this.clock.now();
    for (const loop of this.loops) {
      const distance = (loop.setpoint?.() ?? AMBIENT) - loop.temperature;
      loop.temperature += Math.max(-reach, Math.min(reach, distance));
      loop.show?.(loop.temperature);
    }
    if (this.troubles.has("shows")) this.loops[0].show(this.troubles.get("shows").value);
    if (this.troubles.has("broken")) this.loops[0].show(undefined);
  }

  answer(frame) {
    if (this.troubles.has("silent")) return undefined;
    const { slave } = this;
    this.move();
    const reply = slave.answer(frame);
    if (slave instanceof HecSlave)
      for (const [command, digits] of slave.writes.splice(0)) this.onWrite({ command, digits });
    else
      for (const { fn, address, words } of slave.requests.splice(0))
        if (words) this.onWrite({ fn, address, value: words.length > 1 ? words : words[0] });
    return this.troubles.has("mute") ? undefined : reply;
  }
}

const isDevice = ({ type }) => Object.hasOwn(MODELS, type);

module.exports = { Instrument, isDevice };
