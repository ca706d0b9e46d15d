import type { Node } from "node-red";
import type { ProgramConfig } from "../../src/program/config";
import type { Position } from "../../src/program/run";
import { saveRun } from "../../src/program/saved";

const KEY = "run";

/**
 * A copy of a program's run in node context, for a user folder that does not last. Callbacks are used throughout,
 * since a store need not have a cache.
 */
export class RunStore {
  private readonly store: string | undefined;

  constructor(
    private readonly node: Node,
    private readonly config: ProgramConfig,
  ) {
    this.store = config.store || undefined;
  }

  load(): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.node
        .context()
        .get(KEY, this.store, (error: Error | null, value: unknown) =>
          error ? reject(error) : resolve(value),
        );
    });
  }

  save(position: Position | undefined): void {
    this.node
      .context()
      .set(KEY, position && saveRun(this.config.point, position), this.store, (error: Error | null) => {
        if (error) this.node.warn(`The run cannot be saved: ${error.message}`);
      });
  }
}
