const { flowsOf } = require("./flows");

const MISSING_NODE = { id: "missing", type: "not-installed" };
/** Time for the nodes that a deploy has left running to write a safe value. */
const SETTLE_MS = 3000;

/**
 * Does what a person does to Node-RED, and reports it to the log:
 * - `command` (program, action), and `supervise` (action) for the cell
 * - `deploying` (kind) before each deploy, shutdown and kill, and `deployed` (layout) once its flows have started
 * - `closed` (program), when a program node has been closed or killed
 * - `down` (kind), when the flows have not started: after "missingType", "shutdown" or "kill"
 */
class Operator {
  constructor(red, log, layout) {
    Object.assign(this, { red, log, layout });
  }

  async command(id, action, more) {
    if (!this.red.nodes.has(id)) return;
    this.log.emit("command", id, action);
    this.red.send(id, { action, ...more });
    await this.red.run(3);
  }

  async supervise(action) {
    this.log.emit("supervise", action);
    this.red.send("supervisor", { action });
    await this.red.run(3);
  }

  async deploy(type, changes) {
    this.layout = { ...this.layout, ...changes };
    await this.closing(type, () => this.red.deploy(flowsOf(this.layout), type));
    this.log.emit("deployed", this.layout);
  }

  async deployMissingType(type) {
    await this.closing("missingType", () => this.red.deploy([...flowsOf(this.layout), MISSING_NODE], type));
    await this.red.run(SETTLE_MS);
    this.log.emit("down", "missingType");
  }

  /** `kind` is "shutdown" or "kill". */
  async end(kind) {
    await this.closing(kind, () => (kind === "kill" ? this.red.kill() : this.red.shutDown()));
    this.log.emit("down", kind);
  }

  async boot(changes) {
    this.layout = { ...this.layout, ...changes };
    await this.red.boot(flowsOf(this.layout));
    this.log.emit("deployed", this.layout);
  }

  async closing(kind, close) {
    const { red, log } = this;
    const before = [...red.nodes].filter(([id]) => id in this.layout.programs);
    log.emit("deploying", kind);
    await close();
    for (const [id, node] of before) if (red.nodes.get(id) !== node) log.emit("closed", id);
  }
}

module.exports = { Operator };
