/** A VirtualRed with an instrument for each device node, which notes each message, error and write. */
const { rtuFrame } = require("../support/frames");
const { VirtualRed } = require("../support/virtual-red");
const { Instrument, isDevice } = require("./instrument");
const { lastingPart } = require("./lasting-part");

/** The outputs that were released. No released flow has a wire on an output that is added later. */
const OUTPUTS = {
  "thermobus-program": 2,
  "thermobus-supervisor": 2,
  "thermobus-monitor": 2,
  "thermobus-panel": 1,
};
const DEVICE_OUTPUTS = 3;

/** Puts an RTU instrument behind a Modbus TCP gateway. */
const behindGateway = (instrument) => ({
  answer(frame) {
    const body = instrument.answer(rtuFrame([...frame.subarray(6)]))?.subarray(0, -2);
    return body && Buffer.from([...frame.subarray(0, 4), 0, body.length, ...body]);
  },
});

class RecordingRed extends VirtualRed {
  /** All that has happened, as { at, source, value }. */
  happened = [];
  /** The instruments, by the id of their node. */
  instruments = new Map();

  constructor() {
    super([]);
  }

  note(source, value) {
    this.happened.push({ at: this.clock.now(), source, value: lastingPart(value, this.clock.wall()) });
  }

  /** Gives the flows their wires and instruments. Returns the flows, with each bus leading to its wire. */
  connect(given) {
    const flows = given.map((node) => (node.type === "thermobus-bus" ? this.leadToWire(node) : node));
    for (const node of flows.filter(isDevice)) {
      const bus = flows.find(({ id }) => id === node.bus);
      const instrument = new Instrument(node, this.clock, (write) => this.note(`${node.id}.wire`, write));
      const { slaves } = this.wires.get(bus?.port) ?? this.wire;
      slaves.push(bus?.transport === "modbus-tcp" ? behindGateway(instrument) : instrument);
      this.instruments.set(node.id, instrument);
    }
    return flows;
  }

  /** Turns a serial or simulated bus into a TCP one, since only that transport runs on the test wire. */
  leadToWire(bus) {
    const port = bus.id === "bus" ? [...this.wires.keys()][0] : this.addBus(bus.id, []).port;
    this.wires.get(port).echoes = bus.echo === "on";
    return {
      ...bus,
      transport: bus.transport === "modbus-tcp" ? bus.transport : "tcp",
      host: "127.0.0.1",
      port,
    };
  }

  furnish(node, config) {
    super.furnish(node, config);
    if (config.handle) return;
    const { send, on } = node;
    node.send = (outputs) => {
      for (const [index, sent] of outputs.slice(0, OUTPUTS[config.type] ?? DEVICE_OUTPUTS).entries())
        for (const msg of [sent ?? []].flat()) this.note(`${config.id}.${index + 1}`, msg);
      send(outputs);
    };
    const notingErrors = (listener) => (msg, sendOn, done) =>
      listener(msg, sendOn, (error) => {
        if (error)
          this.note(`${config.id}.catch`, { ...msg, error: { code: error.code, message: error.message } });
        done(error);
      });
    node.on = (event, listener) => on(event, event === "input" ? notingErrors(listener) : listener);
  }

  /** Does what **Stop flows** does: the nodes close, and the process lives on. */
  async stopFlows() {
    this.events.emit("flows:stopping", { config: this.config, diff: { removed: [] } });
    await this.close(this.flows.toReversed(), () => false);
    this.flows = [];
  }
}

module.exports = { RecordingRed };
