import { STOPPED } from "../../bus/client";
import { ThermobusError } from "../../errors";
import { isWritable, sameValue } from "../../maps/point";
import { checkAgainstState, checkWrite, type Step } from "./check";
import { WriteRun, type Outcome, type WriteHost, type WriteResult } from "./run";

export interface WriterHost extends Omit<WriteHost, "checkOpen" | "sent"> {
  /** The name of another instrument that has this address, if any. */
  holderOf(address: number): string | undefined;
}

/** One node's writes: checks them, queues them, and undoes on close what must not be left on. */
export class Writer {
  private closing = false;

  constructor(private readonly host: WriterHost) {}

  write(entries: readonly [string, unknown][], persist?: boolean): Promise<WriteResult> {
    const steps = checkWrite(this.host.config, entries, persist);
    for (const { point, value } of steps) {
      const holder = point.write.movesInstrument ? this.host.holderOf(Number(value)) : undefined;
      if (holder)
        throw new ThermobusError(
          "INVALID_VALUE",
          `address ${Number(value)} belongs to ${holder}. Choose a free one`,
        );
    }
    const checkOpen = (): void => {
      if (this.closing) throw new ThermobusError("BUS_UNAVAILABLE", STOPPED);
    };
    checkOpen();
    return this.enqueue(steps, checkOpen);
  }

  /** Drops the writes that wait, and stops the one under way before its next frame. */
  stop(): void {
    this.closing = true;
    this.host.instrument.writes.drop(
      ({ owner }) => owner === this,
      new ThermobusError("BUS_UNAVAILABLE", STOPPED),
    );
  }

  /** Puts back the points that this node left abnormal. */
  async restore(): Promise<void> {
    const { config, instrument } = this.host;
    // A write that was on the wire as the node stopped may yet join the list.
    if (instrument.writes.isRunning(this)) await instrument.writes.settled();
    const steps = [...config.map.points.values()].filter(isWritable).flatMap((point) => {
      const { normal } = point.write;
      const isOurs = instrument.abnormal.get(point.name)?.by === this;
      return normal?.restoreOnClose && isOurs ? [{ point, value: normal.value, persist: false }] : [];
    });
    if (steps.length > 0) await this.enqueue(steps, () => undefined);
  }

  private enqueue(steps: readonly Step[], checkOpen: () => void): Promise<WriteResult> {
    const host: WriteHost = {
      ...this.host,
      checkOpen,
      sent: (step, isAcknowledged) => this.sent(step, isAcknowledged),
    };
    return new Promise((resolve, reject) => {
      host.instrument.writes.add({
        owner: this,
        steps,
        isSound: this.passesKnownState(steps),
        async run(notAfter) {
          const run = new WriteRun(host, steps, notAfter);
          await run.run().then(resolve, reject);
          return run.hasSent;
        },
        superseded() {
          const outcome = steps.map(({ point }): [string, Outcome] => [point.name, "superseded"]);
          resolve({ values: {}, units: {}, outcome: Object.fromEntries(outcome) });
        },
        dropped: reject,
      });
    });
  }

  private passesKnownState(steps: readonly Step[]): boolean {
    try {
      checkAgainstState(this.host.config, steps, this.host.instrument.registers);
      return true;
    } catch {
      return false;
    }
  }

  private sent({ point, value }: Step, isAcknowledged: boolean): void {
    const { abnormal, written } = this.host.instrument;
    const { normal } = point.write;
    if (normal && !sameValue(value, normal.value)) abnormal.set(point.name, { value, by: this });
    else if (isAcknowledged) abnormal.delete(point.name);
    written.emit();
  }
}
