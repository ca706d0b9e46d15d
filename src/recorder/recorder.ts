import { Timer, type Clock } from "../time/clock";
import { userLabel } from "../device/labels";
import { presentReading } from "../device/present";
import type { DeviceRegistry } from "../device/registry";
import type { RunEnd } from "../program/lifecycle";
import type { Program } from "../program/program";
import type { Plan } from "../program/run";
import { Appender, BATCH_INTERVAL_MS } from "../records/appender";
import type { SampleValue } from "../records/buckets";
import type { RecordedColumn } from "../records/columns";
import { History } from "../records/history";
import { hourOf } from "../records/hour-files";
import { Journal, type JournalEvent } from "../records/journal";
import { isoTime } from "../records/lines";
import { prune } from "../records/prune";
import type { RunRecord } from "../records/run-types";
import { runId, Runs } from "../records/runs";
import type { Cell } from "../cell/cell";
import type { RecordSettings } from "../cell/config";
import type { Member } from "../cell/member";
import { endEventOf, headerOf, RunRecorder } from "./run-recorder";

const PRUNE_INTERVAL_MS = 600_000;
const MIN_CLOCK_JUMP_MS = 5000;

/**
 * Writes a cell's record: its history, its journal and its runs. Like the cell, the recorder is kept across
 * deploys.
 */
export class Recorder {
  readonly history: History;
  readonly journal: Journal;
  readonly runs: Runs;
  private readonly appender: Appender;
  private readonly timer: Timer;
  /** The recorder of each program's latest run, by the id of the program, for as long as that record goes on. */
  private readonly runRecorders = new Map<string, RunRecorder>();
  private settings: RecordSettings | undefined;
  private dueAt: number | undefined;
  private pruneAt = 0;
  /** The computer's date less the running time, at the last sample. It changes only if the date is set. */
  private dateOffsetMs: number | undefined;

  constructor(
    private readonly cell: Cell,
    folder: string,
    private readonly clock: Clock,
    private readonly devices: DeviceRegistry,
  ) {
    const appender = (this.appender = new Appender(folder, clock));
    this.history = new History(appender);
    this.journal = new Journal(appender);
    this.runs = new Runs(appender);
    this.timer = new Timer(clock, () => this.tick());
    appender.problemChanged.on(() => cell.setProblem("record", "storage", appender.problem));
    cell.journal.on((note) => this.note(note));
    cell.notices.on(({ change, entry }) => {
      this.note({ kind: change, text: entry.text });
      if (change !== "acknowledged")
        for (const runRecorder of this.runRecorders.values())
          runRecorder.addAlarm(change === "raised" ? "alarm" : "cleared", entry);
    });
    cell.memberChanged.on((member) => {
      for (const { sensors } of this.runRecorders.values())
        sensors.observe(member.program ? undefined : member.id);
      this.recordRun(member);
    });
    cell.memberLeft.on(({ id }) => {
      this.runRecorders.get(id)?.interrupt();
      this.runRecorders.delete(id);
    });
  }

  get isOn(): boolean {
    return this.interval > 0;
  }

  /** One column for each numeric point that the cell's members report now. */
  get columns(): RecordedColumn[] {
    return this.numbers().map(({ column }) => column);
  }

  start(settings: RecordSettings): void {
    const now = this.clock.now();
    this.settings = settings;
    this.pruneAt = 0;
    // A deploy does not postpone the next sample. Otherwise frequent deploys would leave no record.
    this.dueAt = Math.min(this.dueAt ?? Infinity, now + this.interval);
    if (this.isOn) this.timer.start(this.dueAt - now);
    else this.runRecorders.clear();
  }

  /** Stops sampling, and writes what is buffered. Entries that members add while they close are still written. */
  stop(): Promise<void> {
    this.timer.stop();
    return this.appender.flush();
  }

  /** Ends the record of a run whose program node has gone. */
  endLostRun(program: string, name: string, startedAt: number, plan: Plan, text: string): void {
    const id = runId(program, startedAt);
    const header = headerOf(name, startedAt, plan, this.interval);
    void this.runs.addToExisting(id, header, { time: this.clock.wall(), event: "lost", text });
  }

  /** Ends a run's record, and returns it as a report would get it. Undefined if it cannot be read. */
  async endRun(
    { id: member, name, program }: { id: string; name: string; program: Program },
    { run, outcome }: RunEnd,
  ): Promise<RunRecord | undefined> {
    const id = runId(member, run.startedAt);
    const runRecorder = this.runRecorders.get(member);
    if (runRecorder?.id === id) {
      runRecorder.end(outcome);
      if (runRecorder.isFinished) this.runRecorders.delete(member);
    } else {
      // The node has restarted while the run's safe value was on its way.
      const event = { time: this.clock.wall(), ...endEventOf(outcome, program, this.cell.trip) };
      await this.runs.addToExisting(id, headerOf(name, run.startedAt, run.position, this.interval), event);
    }
    return this.runs.record(id).catch(() => undefined);
  }

  runRecorderOf(program: string): RunRecorder | undefined {
    return this.runRecorders.get(program);
  }

  /** Returns the id of the run that is being recorded for a program. */
  runOf(program: string): string | undefined {
    const runRecorder = this.runRecorders.get(program);
    return runRecorder?.hasEnded ? undefined : runRecorder?.id;
  }

  private get interval(): number {
    return this.settings?.recordInterval ?? 0;
  }

  private note(note: JournalEvent): void {
    if (this.isOn) this.journal.add({ time: this.clock.wall(), ...note });
  }

  private numbers(): { column: RecordedColumn; sample: SampleValue }[] {
    return this.cell.sortedMembers.flatMap(({ id: node, name, device }) => {
      const { values = {}, units = {} } = (device && presentReading(device, this.interval).reading) ?? {};
      return (device?.config.points ?? [])
        .filter(({ kind }) => kind === "number")
        .map(({ name: point, unit }) => {
          const label = userLabel(device?.config, point);
          return {
            column: { node, name, point, unit: units[point] ?? unit, ...(label && { label }) },
            sample: typeof values[point] === "number" ? values[point] : null,
          };
        });
    });
  }

  private tick(): void {
    const { clock, interval, settings } = this;
    const now = clock.now();
    const numbers = this.numbers();
    this.dueAt = Math.max((this.dueAt ?? now) + interval, now + interval / 2);
    this.timer.start(this.dueAt - now);
    this.noteClockJump();
    if (numbers.length > 0)
      this.history.add(
        clock.wall(),
        interval,
        numbers.map(({ column }) => column),
        numbers.map(({ sample }) => sample),
      );
    for (const [id, runRecorder] of this.runRecorders) {
      runRecorder.sample();
      if (runRecorder.isFinished) this.runRecorders.delete(id);
    }
    // Write at once if no second sample would arrive in time for this batch.
    if (interval >= BATCH_INTERVAL_MS) void this.appender.flush();
    if (!settings || now < this.pruneAt) return;
    this.pruneAt = now + PRUNE_INTERVAL_MS;
    const inUse = [hourOf(clock.wall()), ...[...this.runRecorders.values()].map(({ id }) => id)];
    // A failure is ignored here. Writing to the same folder fails too, and that failure is reported.
    prune(this.appender.folder, settings, clock.wall(), inUse).catch(() => undefined);
  }

  /** Writes to the journal if the date was set, or if Node-RED has started with a date that is behind the record. */
  private noteClockJump(): void {
    const [before, wall] = [this.dateOffsetMs, this.clock.wall()];
    const note = (from: number): void =>
      this.note({
        kind: "clock",
        text: `the computer's clock has jumped from ${isoTime(from)} to ${isoTime(wall)}`,
      });
    this.dateOffsetMs = wall - this.clock.now();
    if (before === undefined)
      // If the record cannot be read, writing it fails too, and that failure is reported.
      this.history.lastTime().then(
        (last) => last - this.clock.wall() > MIN_CLOCK_JUMP_MS + this.interval && note(last),
        () => undefined,
      );
    else if (Math.abs(this.dateOffsetMs - before) > MIN_CLOCK_JUMP_MS)
      note(wall - this.dateOffsetMs + before);
  }

  private recordRun({ id: member, name, program }: Member): void {
    if (!program || !this.isOn) return;
    const { run } = program;
    const id = runId(member, run?.startedAt ?? 0);
    let runRecorder = this.runRecorders.get(member);
    if (run && runRecorder?.id !== id) {
      const { cell, clock, devices } = this;
      runRecorder = new RunRecorder(id, { name, program, run }, this.interval, {
        cell,
        clock,
        devices,
        write: (header, line) => this.runs.add(id, header, line),
      });
      this.runRecorders.set(member, runRecorder);
    }
    runRecorder?.update();
    if (runRecorder?.isFinished) this.runRecorders.delete(member);
  }
}
