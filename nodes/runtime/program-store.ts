import type { Node } from "node-red";
import { sleep } from "../../src/clock";
import { systemClock } from "../../src/system-clock";
import { messageOf } from "../../src/errors";
import type { ProgramConfig } from "../../src/program/config";
import type { Position } from "../../src/program/run";
import { restoreRun, saveRun } from "../../src/program/saved";

const KEY = "run";

/** A program's run in node context. Callbacks are used throughout, since a store need not have a cache. */
export class RunStore {
  private readonly store: string | undefined;

  constructor(
    private readonly node: Node,
    private readonly config: ProgramConfig,
  ) {
    this.store = config.store || undefined;
  }

  async load(): Promise<Position | undefined> {
    // Lets the nodes after this one start, so that they hear of the restored run.
    await sleep(systemClock, 0);
    try {
      const saved = await new Promise((resolve, reject) => {
        this.node
          .context()
          .get(KEY, this.store, (error: Error | null, value: unknown) =>
            error ? reject(error) : resolve(value),
          );
      });
      return saved === undefined ? undefined : restoreRun(this.config.point, saved);
    } catch (error) {
      this.node.warn(`The saved run cannot be picked up: ${messageOf(error)}`);
      return undefined;
    }
  }

  save(position: Position | undefined): void {
    this.node
      .context()
      .set(KEY, position && saveRun(this.config.point, position), this.store, (error: Error | null) => {
        if (error) this.node.warn(`The run cannot be saved: ${error.message}`);
      });
  }
}
