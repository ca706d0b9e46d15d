import type { NodeAPI } from "node-red";
import type { NodeConfig } from "./runtime/node-red";
import { siteOf, type CellNode } from "./runtime/site";

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-cell", function (this: CellNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    const cell = (this.cell = siteOf(RED).cell(this.id));
    const subscriptions = [
      cell.complaints.on((problem) => this.error(problem)),
      cell.notices.on(({ change, alarm: { code, text } }) => {
        if (change === "raised" && (code === "tripped" || code === "unsafe")) this.warn(text);
      }),
    ];
    cell.open(config.name || "Cell");
    this.on("close", (isRemoved: boolean, done: () => void) => {
      for (const unsubscribe of subscriptions) unsubscribe();
      if (isRemoved) cell.close();
      done();
    });
  });
};
