/**
 * Runs the real node modules in a small stand-in for Node-RED, on a fake clock. The stand-in can deploy, restart
 * and be killed, and it keeps its disk through all three. The system tests do the same in a real Node-RED, where
 * each step takes seconds.
 */
const { EventEmitter } = require("node:events");
const { join, sep } = require("node:path");
const { MemoryStore } = require("../../dist/src/storage/memory-store");
const stateStore = require("../../dist/src/storage/state-store");
const { ROOT } = require("../../dist/tools/paths");
const manifest = require("../../package.json");
const { quickClock } = require("./quick-clock");
const { Wire } = require("./rig");

const DIST = join(ROOT, "dist");
const CONFIG_TYPES = ["thermobus-bus", "thermobus-cell"];
const BUS = { id: "bus", type: "thermobus-bus", transport: "tcp", host: "127.0.0.1", port: 4001 };

/**
 * Loads fresh copies of the node modules, as a new process would. `stubs` replace some of the modules that they
 * use.
 */
function loadNodes(stubs) {
  const stubbed = Object.entries(stubs).map(([name, exports]) => [join(DIST, `${name}.js`), exports]);
  const isFresh = (file) =>
    file.startsWith(join(DIST, "nodes") + sep) || stubbed.some(([name]) => name === file);
  const takeOut = () =>
    Object.entries(require.cache).filter(([file]) => isFresh(file) && delete require.cache[file]);
  const originals = takeOut();
  for (const [file, exports] of stubbed)
    require.cache[file] = { id: file, loaded: true, children: [], exports };
  const { registerDeviceNode } = require(join(DIST, "nodes/runtime/device-node.js"));
  const modules = Object.entries(manifest["node-red"].nodes).map(([type, file]) =>
    /^thermobus-(bus|cell|monitor|program|supervisor|panel)$/.test(type)
      ? require(join(ROOT, file))
      : (RED) => registerDeviceNode(RED, type),
  );
  const { siteOf } = require(join(DIST, "nodes/runtime/site.js"));
  module.children.length = 0;
  takeOut();
  Object.assign(require.cache, Object.fromEntries(originals));
  return { modules, siteOf };
}

class VirtualRed {
  disk = new MemoryStore();
  /** The messages that were sent to an id that is not a node, by that id. Errors go to "errors". */
  heard = {};
  logged = [];
  settings = {
    userDir: "user",
    get: () => ({
      all: { nodes: { all: { types: this.flowsToStart.filter(this.canStart).map(({ type }) => type) } } },
    }),
  };
  flowsToStart = [];
  /** A `handle` function stands in for a node of another package, such as Change. Any other type is not installed. */
  canStart = ({ type, handle }) => handle !== undefined || type in this.types;
  statuses = {};
  flows = [];
  nodes = new Map();
  /** The wires, by their TCP port. */
  wires = new Map();
  /** If set, a deploy awaits it with each node's id before that node starts, so that a test can act in mid-deploy. */
  beforeStart = undefined;

  constructor(slaves, clock = quickClock()) {
    this.clock = clock;
    this.addBus(BUS.id, slaves);
    this.wire = this.wires.get(BUS.port);
  }

  /** Adds a wire with `slaves` on it, and returns the config node of a bus that leads there. */
  addBus(id, slaves) {
    const port = BUS.port + this.wires.size;
    const wire = Object.assign(new Wire(this.clock, slaves), { setsLine: false, mayDropSilently: true });
    this.wires.set(port, wire);
    return { ...BUS, id, port };
  }

  /** Starts a process on `flows`, with a bus if they have none. */
  async boot(flows = this.flows) {
    const timers = (this.timers = new Set());
    const after = (ms, action) => {
      if (timers !== this.timers) return () => {};
      const stop = this.clock.after(ms, () => timers.delete(cancel) && action());
      const cancel = () => timers.delete(cancel) && stop();
      timers.add(cancel);
      return cancel;
    };
    const { disk, clock, wire, wires } = this;
    const { modules, siteOf } = loadNodes({
      "src/time/system-clock": {
        systemClock: { now: clock.now, wall: () => clock.wall() + (this.wallOffset ?? 0), after },
      },
      "src/transport/tcp": { tcpTransport: (_host, port) => wires.get(port) ?? wire },
      "src/storage/state-store": {
        ...stateStore,
        FileStore: function () {
          return disk;
        },
      },
    });
    this.after = after;
    this.types = {};
    this.events = new EventEmitter();
    const route = () => {};
    const RED = {
      settings: this.settings,
      events: this.events,
      log: { error: (text) => this.logged.push(text) },
      util: { cloneMessage: structuredClone },
      auth: { needsPermission: route },
      httpAdmin: { get: route, post: route, delete: route },
      nodes: {
        registerType: (type, construct) => (this.types[type] = construct),
        createNode: (node, config) => this.furnish(node, config),
        getNode: (id) => this.nodes.get(id) ?? null,
        eachNode: (visit) => this.flows.forEach(visit),
      },
    };
    for (const register of modules) register(RED);
    this.site = siteOf(RED);
    this.flows = [];
    await this.deploy(flows);
    return this;
  }

  furnish(node, { id, type = "function", name, wires = [] }) {
    const context = (this.contexts ??= {})[id] ?? {};
    const log = (text) => this.logged.push(String(text));
    Object.assign(node, { id, type, name, wires, inputs: [], closers: [], warn: log, error: log, log() {} });
    node.on = (event, listener) => node[event === "input" ? "inputs" : "closers"].push(listener);
    node.receive = (msg) => this.send(id, msg);
    node.status = (status) => (this.statuses[id] = status);
    node.context = () => ({
      get: (key, _store, done) => done(null, context[key]),
      set: (key, value) => (context[key] = value),
    });
    node.send = (outputs) =>
      outputs.forEach((sent, port) => {
        for (const msg of [sent ?? []].flat())
          for (const [index, target] of (node.wires[port] ?? []).entries())
            this.send(target, index > 0 ? structuredClone(msg) : msg);
      });
  }

  send(id, msg) {
    const node = this.nodes.get(id);
    if (!node) {
      if (this.onHeard) this.onHeard(id, msg);
      else (this.heard[id] ??= []).push(msg);
      return;
    }
    const done = (error) =>
      error && this.send("errors", { ...msg, error: { code: error.code, message: error.message } });
    this.after(
      0,
      () => this.nodes.get(id) === node && node.inputs.forEach((input) => input(msg, node.send, done)),
    );
  }

  /** Deploys flows. With the type "nodes", only changed nodes and the users of changed config nodes are restarted. */
  async deploy(given = this.flows, type = "full") {
    const flows = given.some(({ id }) => id === BUS.id) ? given : [BUS, ...given];
    const settings = (list, id) =>
      JSON.stringify({ ...list.find((node) => node.id === id), wires: undefined });
    const isChanged = (id) => id && settings(flows, id) !== settings(this.flows, id);
    const restarts = ({ id, bus, cell }) => type === "full" || [id, bus, cell].some(isChanged);
    const configsFirst = (list) =>
      list.filter(restarts).sort((a, b) => CONFIG_TYPES.includes(b.type) - CONFIG_TYPES.includes(a.type));
    const starting = configsFirst(flows);
    const removed = this.flows.map(({ id }) => id).filter((id) => !flows.some((node) => node.id === id));
    // Like Node-RED, load a new configuration before the old nodes are closed.
    this.config = { flows: (this.flowsToStart = flows) };
    if (this.flows.length > 0) this.events.emit("flows:stopping", { config: this.config, diff: { removed } });
    await this.close(configsFirst(this.flows).reverse(), ({ id }) => removed.includes(id));
    if (!flows.every(this.canStart)) {
      // Node-RED starts nothing, and sends no event.
      this.flows = this.flows.filter(({ id }) => this.nodes.has(id));
      return;
    }
    this.flows = flows;
    for (const { id, wires } of flows) if (this.nodes.has(id)) this.nodes.get(id).wires = wires ?? [];
    for (const config of starting) {
      if (this.beforeStart) await this.beforeStart(config.id);
      const node = {};
      if (config.handle) {
        this.furnish(node, config);
        node.on("input", (msg) => node.send([config.handle(msg)]));
      } else this.types[config.type].call(node, this.withVariables(config));
      this.nodes.set(config.id, node);
    }
    this.events.emit("flows:started", { config: this.config });
  }

  /** Replaces each `${NAME}` that is in `variables`, as Node-RED does before it creates a node. */
  withVariables(config) {
    if (!this.variables) return config;
    const resolve = (_key, value) =>
      this.variables[/^\$\{(\w+)\}$/.exec(typeof value === "string" ? value : "")?.[1]] ?? value;
    return JSON.parse(JSON.stringify(config), resolve);
  }

  async close(configs, isRemoved) {
    let open = 0;
    for (const config of configs) {
      const { closers } = this.nodes.get(config.id);
      this.nodes.delete(config.id);
      open += closers.length;
      for (const close of closers) close(...(close.length === 2 ? [isRemoved(config)] : []), () => open--);
    }
    // A cell closes when its record is written, and the disk does not run on the fake clock.
    if (this.disk.folder)
      await Promise.all(this.site.openCells.map((cell) => this.site.recorder(cell).runs.latest(0)));
    for (await this.clock.run(0); open > 0;) await this.clock.run(10);
  }

  /** Kills the process: none of its timers runs again, and no node is closed. */
  kill() {
    for (const cancel of this.timers) cancel();
    this.timers = undefined;
    for (const wire of this.wires.values()) wire.listener = undefined;
    this.nodes.clear();
  }

  /** Ends the process as SIGTERM does: every node is closed first. */
  async shutDown() {
    this.events.emit("flows:stopping", { config: this.config, diff: { removed: [] } });
    await this.close(this.flows.toReversed(), () => false);
    this.kill();
  }

  async restart(downtime = 1000, isKilled = true) {
    if (isKilled) this.kill();
    else await this.shutDown();
    await this.clock.run(downtime);
    return this.boot();
  }

  run(ms) {
    return this.clock.run(ms);
  }

  recorder() {
    return this.site.recorder(this.nodes.get("cell").cell);
  }

  payloads(id) {
    return (this.heard[id] ?? []).map(({ payload }) => payload);
  }

  last(id) {
    return this.payloads(id).at(-1);
  }

  /** Sends `msg`, runs for `ms`, and resolves with the error that it ended in, if any. */
  async tell(id, msg, ms = 500) {
    const mark = (this.marks = (this.marks ?? 0) + 1);
    this.send(id, { ...msg, mark });
    await this.run(ms);
    return this.heard.errors?.find((failed) => failed.mark === mark)?.error;
  }
}

module.exports = { VirtualRed };
