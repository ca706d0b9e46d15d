import { Timer, type Clock } from "../time/clock";
import type { DeviceRegistry } from "../device/registry";
import type { RunEnd } from "../program/lifecycle";
import { RunReader } from "../records/run-reader";
import type { RunRecord } from "../records/run-types";
import { runId } from "../records/runs";
import { resultOfEnded, type RunResult } from "../records/verdict";
import type { Signal } from "../common/signal";
import type { Cell } from "../cell/cell";
import type { ProgramMember } from "../cell/program-member";
import type { Recorder } from "./recorder";
import { endEventOf, RunRecorder } from "./run-recorder";
import { isSimulated } from "./run-sensors";

/** The time between the samples of a run that is kept only in memory. */
const SAMPLE_INTERVAL_MS = 10_000;

/** What the judge needs from the site. */
interface JudgeHost {
  clock: Clock;
  devices: DeviceRegistry;
  deployEnded: Signal;
  recorder(cell: Cell): Recorder | undefined;
}

/**
 * Gives the result of each run of one program node to its flow. The result comes from the cell's record. Where there is
 * none, the same lines are read in memory. The judge is kept across deploys, so only a restart loses those.
 */
export class RunJudge {
  private memory: { id: string; reader: RunReader } | undefined;
  /** Writes to `memory`, while the node is running and has such a run. */
  private runRecorder: RunRecorder | undefined;
  private readonly timer: Timer;
  /** Keeps the results in the order of their runs. */
  private reading = Promise.resolve();
  /** Results wait during a deploy, until the nodes that receive them have started. */
  private readonly waiting: RunResult[] = [];
  private send: ((result: RunResult) => void) | undefined;

  constructor(private readonly site: JudgeHost) {
    this.timer = new Timer(site.clock, () => {
      this.runRecorder?.sample();
      this.timer.start(SAMPLE_INTERVAL_MS);
    });
    site.deployEnded.on(() => this.deliver());
  }

  /** Follows the runs of a node that has started. Call the returned function before that node's program closes. */
  follow(member: ProgramMember, cell: Cell | undefined, send: (result: RunResult) => void): () => void {
    const { id, program } = member;
    const recorder = cell && this.site.recorder(cell);
    const observe = (node: string): void =>
      (this.runRecorder ?? recorder?.runRecorderOf(id))?.sensors.observe(node);
    const subscriptions = [
      member.changed.on(() => recorder?.isOn || this.keepInMemory(member, cell)),
      program.sensors.newReading.on(observe),
      cell?.memberChanged.on((changed) => this.runRecorder?.sensors.observe(changed.id)),
      program.runEnded.on((end) => {
        const record = recorder?.isOn ? recorder.endRun(member, end) : this.endInMemory(member, cell, end);
        const known = { ...end.run.position, isSimulated: isSimulated(program, cell, this.site.devices) };
        this.reading = this.reading.then(async () => {
          this.waiting.push(resultOfEnded(end.outcome, known, await record));
          this.deliver();
        });
      }),
    ];
    this.send = send;
    return () => {
      for (const unsubscribe of subscriptions) unsubscribe?.();
      this.runRecorder?.interrupt();
      this.stopSampling();
      this.send = undefined;
    };
  }

  private keepInMemory({ id: node, name, program }: ProgramMember, cell: Cell | undefined): void {
    const { run } = program;
    if (run && !this.runRecorder) {
      const id = runId(node, run.startedAt);
      if (this.memory?.id !== id) this.memory = { id, reader: new RunReader(id) };
      const { reader } = this.memory;
      const { clock, devices } = this.site;
      this.runRecorder = new RunRecorder(id, { name, program, run }, SAMPLE_INTERVAL_MS, {
        cell,
        clock,
        devices,
        write: (header, line) => {
          reader.add(header);
          reader.add(line);
        },
      });
      this.timer.start(SAMPLE_INTERVAL_MS);
    }
    this.runRecorder?.sensors.observe();
    this.runRecorder?.update();
  }

  private endInMemory(
    { id, program }: ProgramMember,
    cell: Cell | undefined,
    { run, outcome }: RunEnd,
  ): RunRecord | undefined {
    const reader = this.memory?.id === runId(id, run.startedAt) ? this.memory.reader : undefined;
    if (this.runRecorder) this.runRecorder.end(outcome);
    else reader?.add({ time: this.site.clock.wall(), ...endEventOf(outcome, program, cell?.trip) });
    this.stopSampling();
    this.memory = undefined;
    return reader?.record;
  }

  private stopSampling(): void {
    this.timer.stop();
    this.runRecorder = undefined;
  }

  private deliver(): void {
    const { send, site, waiting } = this;
    if (send && !site.devices.isDeploying) for (const result of waiting.splice(0)) send(result);
  }
}
