import type { Node } from "node-red";
import type { SecondCopy } from "../../src/cell/program-file";
import { isPlainObject } from "../../src/common/loose-values";

/** The run has a key of its own, because earlier releases kept only the run. */
const KEYS = ["run", "state"] as const;

/**
 * Keeps a copy of a program's state in node context, for systems whose user folder does not last. It uses callbacks,
 * since a context store without a cache has no synchronous access.
 */
export function copyInContext(node: Node, store: string | undefined): SecondCopy {
  const get = (key: string): Promise<unknown> =>
    new Promise((resolve, reject) => {
      node
        .context()
        .get(key, store, (error: Error | null, value: unknown) => (error ? reject(error) : resolve(value)));
    });
  const set = (key: string, value: unknown): void =>
    node.context().set(key, value, store, (error: Error | null) => {
      if (error) node.warn(`The run cannot be saved: ${error.message}`);
    });
  return {
    async load() {
      const [run, state] = await Promise.all(KEYS.map(get));
      return run === undefined && state === undefined
        ? undefined
        : { ...(isPlainObject(state) && state), run };
    },
    save({ run, ...state }) {
      set(KEYS[0], run);
      set(KEYS[1], structuredClone(state));
    },
  };
}
