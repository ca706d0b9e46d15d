import type { NodeAPI } from "node-red";
import type { Cell } from "../src/cell/cell";
import { recordFields, type RecordSettings } from "../src/cell/config";
import { messageOf } from "../src/common/errors";
import { readFields } from "../src/common/fields";
import type { NodeConfig } from "./runtime/node-red";
import { folderOf, siteOf, type CellNode } from "./runtime/site";

const NO_FOLDER =
  "there is no folder for its state, so a restart would lose a trip. Set thermobusDir in settings.js to the path of a folder";

/**
 * Reads the recording settings. A bad setting only turns recording off: it must not disable trips or delete
 * records.
 */
function recordSettings(cell: Cell, config: NodeConfig): RecordSettings {
  try {
    const settings = readFields(recordFields, config);
    cell.setProblem("config", "INVALID_CONFIG", undefined);
    return settings;
  } catch (error) {
    cell.setProblem("config", "INVALID_CONFIG", `it keeps no record, since ${messageOf(error)}`);
    return readFields(recordFields, { recordInterval: 0 });
  }
}

export = function register(RED: NodeAPI): void {
  RED.nodes.registerType("thermobus-cell", function (this: CellNode, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    const cell = (this.cell = siteOf(RED).cell(this.id));
    siteOf(RED).nodeStarted();
    const recorder = siteOf(RED).recorder(cell);
    const subscriptions = [
      cell.errors.on((problem) => this.error(problem)),
      cell.notices.on(({ change, alarm: { code, text } }) => {
        if (change === "raised" && (code === "tripped" || code === "unsafe")) this.warn(text);
      }),
    ];
    cell.open(config.name || "Cell");
    cell.setProblem("folder", "storage", folderOf(RED) === undefined ? NO_FOLDER : undefined);
    const settings = recordSettings(cell, config);
    recorder?.start(settings);
    this.on("close", (isRemoved: boolean, done: () => void) => {
      for (const unsubscribe of subscriptions) unsubscribe();
      if (isRemoved) cell.close();
      void Promise.resolve(recorder?.stop()).finally(done);
    });
  });
};
