import type { RawConfig } from "../../../src/common/fields";
import { isBlank, looseNumber } from "../../../src/common/loose-values";
import { findModel } from "../../../src/maps/models";
import type { Model } from "../../../src/maps/register-map";
import { deviceLabel, isEnabled, mapOf } from "../device/node-map";
import { text } from "../strings";
import { DeviceProtection } from "./device-protection";

export const PROGRAM_TYPE = "thermobus-program";

export interface DeviceDraft {
  node: EditorNode;
  name: string;
  model: Model;
  protection: DeviceProtection;
}

export interface ProgramDraft {
  node: EditorNode;
  name: string;
  config: RawConfig;
}

/** The members of one cell as the editor has them, with edits that are not applied to their nodes yet. */
export class CellDraft {
  readonly devices: DeviceDraft[] = [];
  readonly programs: ProgramDraft[] = [];

  constructor(readonly cell: EditorNode) {
    const members: EditorNode[] = [];
    RED.nodes.eachNode((node) => {
      if (node.cell === cell.id) members.push(node);
    });
    for (const node of members.sort((a, b) => (a.y ?? 0) - (b.y ?? 0))) {
      const model = findModel(node.type);
      if (model) {
        const protection = new DeviceProtection(mapOf(model, node), { ...node });
        this.devices.push({ node, name: deviceLabel(model, node), model, protection });
      } else if (node.type === PROGRAM_TYPE)
        this.programs.push({ node, name: node.name?.trim() || text("program.palette"), config: { ...node } });
    }
  }

  get enabledDevices(): DeviceDraft[] {
    return this.devices.filter(({ node }) => isEnabled(node));
  }

  /** False if Stop would switch nothing off. */
  get hasSafeValues(): boolean {
    return (
      this.enabledDevices.some(
        ({ protection: { safeValues, config } }) =>
          Object.keys(safeValues).length > 0 || (typeof config.safe === "string" && !isBlank(config.safe)),
      ) ||
      this.programs.some(({ node, config }) => isEnabled(node) && looseNumber(config.safeValue) !== undefined)
    );
  }

  /** The properties that differ from each node's. */
  get edits(): [EditorNode, RawConfig][] {
    const drafts = [
      ...this.devices.map(({ node, protection: { config } }) => ({ node, config })),
      ...this.programs,
    ];
    // An old node lacks the properties that an editor gives as an empty list or object.
    const key = (value: unknown): string => JSON.stringify(value ?? "").replace(/^(\[\]|\{\})$/, '""');
    return drafts.flatMap(({ node, config }): [EditorNode, RawConfig][] => {
      const changed = ["watch", "safe", "limits", "operate", "safeValue"].filter(
        (name) => key(config[name]) !== key(node[name]),
      );
      return changed.length > 0
        ? [[node, Object.fromEntries(changed.map((name) => [name, config[name]]))]]
        : [];
    });
  }
}
