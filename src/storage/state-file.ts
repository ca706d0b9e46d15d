import { Timer, type Clock } from "../time/clock";
import { messageOf } from "../common/errors";
import { isPlainObject } from "../common/loose-values";
import type { StateStore } from "./state-store";

const RETRY_INTERVAL_MS = 10_000;

/** Loads and saves one versioned state. A failed save never throws: the owner is told once for each cause. */
export class StateFile {
  /** Why the last save failed. */
  problem: string | undefined;
  private latest: object | undefined;
  private retry: Timer | undefined;

  /** If a `clock` is given, a failed save is retried until `close` is called. */
  constructor(
    private readonly store: StateStore,
    private readonly name: string,
    private readonly version: number,
    private readonly onProblemChanged: (problem: string | undefined) => void,
    clock?: Clock,
  ) {
    this.retry = clock && new Timer(clock, () => this.save(this.latest));
  }

  close(): void {
    this.retry?.stop();
    this.retry = undefined;
  }

  /**
   * Loads the state, or returns undefined if none is stored. `parse` gets this version and earlier ones. A state
   * that is damaged or from a later release is set aside, and an error is thrown.
   */
  load<T>(parse: (state: Record<string, unknown>) => T): T | undefined {
    const versions: unknown[] = Array.from({ length: this.version }, (_, index) => index + 1);
    try {
      const state = this.store.read(this.name);
      if (state === undefined) return undefined;
      if (!isPlainObject(state) || !versions.includes(state.version))
        throw new Error("its format is not known to this release");
      return parse(state);
    } catch (error) {
      this.store.setAside(this.name);
      throw new Error(`${this.name} in ${this.store.location} cannot be read: ${messageOf(error)}`, {
        cause: error,
      });
    }
  }

  /** Saves the state before returning. Passing undefined deletes the stored state. */
  save(state: object | undefined): void {
    this.latest = state;
    try {
      this.store.write(this.name, state && { version: this.version, ...state });
      this.setProblem(undefined);
    } catch (error) {
      this.handleFailure(error);
    }
  }

  /** Saves the state in the background, without blocking the event loop. */
  saveSoon(state: object): void {
    this.latest = state;
    this.store
      .writeSoon(this.name, { version: this.version, ...state })
      .catch((error: unknown) => this.handleFailure(error));
  }

  private handleFailure(error: unknown): void {
    this.retry?.start(RETRY_INTERVAL_MS);
    const cause = (error as NodeJS.ErrnoException).code ?? messageOf(error);
    this.setProblem(
      `its state cannot be saved in ${this.store.location} (${cause}), and a restart would lose it. Make that folder writable`,
    );
  }

  private setProblem(problem: string | undefined): void {
    if (problem === this.problem) return;
    this.problem = problem;
    this.onProblemChanged(problem);
  }
}

/** Returns `stored`, or throws unless it has each key of `kinds` with the given type. */
export function checked(
  stored: unknown,
  kinds: Record<string, "string" | "number" | "boolean" | "value">,
): object {
  for (const [key, kind] of Object.entries(kinds)) {
    const found = isPlainObject(stored) ? stored[key] : undefined;
    if (kind === "value" ? found === undefined || found === null : typeof found !== kind)
      throw new Error(`its ${key} is damaged`);
  }
  return stored as object;
}

/** Checks that a part of a stored state is a list of objects. `what` names the list in the error. */
export function objectsIn(list: unknown, what: string): Record<string, unknown>[] {
  if (!Array.isArray(list) || !list.every(isPlainObject)) throw new Error(`its ${what} are damaged`);
  return list;
}
