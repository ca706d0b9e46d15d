import type { Clock } from "../clock";
import { gatewaySilence } from "./complaints";
import type { Gateway } from "./gateway";
import type { Job } from "./job";
import { plainAnswer } from "./ledger";
import type { Link } from "./link";
import type { Station } from "./station";
import { Strays, type Overheard } from "./strays";
import { isSignificant } from "./reception";
import type { Turn } from "./turn";

export interface Surroundings {
  link: Link;
  clock: Clock;
  stations: () => Iterable<Station>;
  gateway: Gateway | undefined;
}

/** Books the replies that come outside their turn, and hands them to a test or scan that still waits. */
export class Latecomers {
  private readonly strays: Strays;
  /** Turns that gave up the wire, each with what ends its wait. */
  private readonly waiting = new Map<Turn, () => void>();

  constructor(private readonly surroundings: Surroundings) {
    this.strays = new Strays(surroundings.stations);
  }

  hear(bytes: Buffer, at: number): void {
    if (bytes.length === 0) return;
    for (const frame of this.strays.add(bytes).frames) this.book(frame, at);
  }

  /** What a turn heard in place of its reply. Returns whether any of it is not explained. */
  hearInstead({ reception, job, lastHeardAt }: Turn): boolean {
    const { frames, rest } = this.strays.add(reception.unclaimed);
    // What its own instrument sent unowed is most likely its answer, in a form that does not fit.
    const isMisfit = ({ station, call, reply }: Overheard): boolean =>
      station === job.station && reply !== undefined && !station.ledger.owes(call, reply);
    const explained = frames.filter((frame) => !isMisfit(frame));
    for (const frame of explained) this.book(frame, lastHeardAt);
    return explained.length < frames.length || isSignificant(rest);
  }

  /** No frame reaches across what came now. */
  cut(): void {
    this.strays.forget();
  }

  /** Waits off the wire until the turn's deadline. */
  await(turn: Turn, timedOut: () => void): void {
    const { clock } = this.surroundings;
    const cancel = clock.after(turn.deadline - clock.now(), () => {
      this.waiting.delete(turn);
      timedOut();
    });
    this.waiting.set(turn, cancel);
  }

  remove(matches: (job: Job) => boolean): Job[] {
    return this.take(({ job }) => matches(job));
  }

  private take(matches: (turn: Turn) => boolean): Job[] {
    return [...this.waiting].flatMap(([turn, cancel]) => {
      if (!matches(turn)) return [];
      cancel();
      this.waiting.delete(turn);
      return turn.job;
    });
  }

  private book({ station, call, reply }: Overheard, at: number): void {
    const { gateway, link } = this.surroundings;
    const { ledger } = station;
    if (!reply) {
      ledger.overheardDamaged(at);
      station.restUntil = Math.max(station.restUntil, at + station.guard());
      return;
    }
    link.replied();
    gateway?.overheard(call, reply, at);
    if (gateway?.speaksForItself(call, reply)) {
      for (const job of this.take(({ entry }) => entry.call === call)) job.reject(...gatewaySilence(job));
      return;
    }
    const paid = ledger.overheard(call, reply, at);
    station.restUntil = Math.max(paid ? 0 : station.restUntil, at + station.guard());
    station.hushUntil = Math.max(station.hushUntil, at + ledger.caution.listenTime);
    if (!paid) return;
    for (const job of this.take(({ entry }) => entry === paid)) job.resolve(plainAnswer(paid, reply, at));
  }
}
