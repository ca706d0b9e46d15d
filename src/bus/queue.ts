import { sameLine, type Line } from "../protocol/line";
import { yieldsToOthers, PRIORITIES, isPartOfWrite, type Job, type Priority } from "./job";
import { pauseBefore, QuietLine } from "./quiet-line";

/** After this many urgent jobs in a row, one waiting poll goes first. */
const MAX_JOBS_BEFORE_POLL = 8;
const MAX_JOBS_BEFORE_WATCH = 4;
/**
 * A waiting poll also goes first after this long. Probes of offline instruments have the priority of a watch, and
 * each takes a timeout.
 */
const MAX_WATCHES_BEFORE_POLL_MS = 1000;
const MAX_JOBS_BEFORE_SCAN = 16;
/** How long a scan waits for an address that may still send a late reply. An offline node's address nearly always may. */
const MAX_SCAN_WAIT_MS = 1000;
/** How long polls with the present line settings may go ahead of a poll that needs other settings. */
const MAX_LINE_CHANGE_WAIT_MS = 500;

/** A write takes several transactions. This pause keeps the editor's tests and scans from coming between them. */
const EDITOR_PAUSE_AFTER_WRITE_MS = 300;

/** Chooses the next job: by priority, then oldest first. Jobs whose station is not ready are skipped. */
export class JobQueue {
  readonly quietLine = new QuietLine();
  private readonly waiting: Record<Priority, Job[]> = {
    safe: [],
    write: [],
    read: [],
    watch: [],
    poll: [],
    scan: [],
  };
  private reserved: Job | undefined;
  private urgentInARow = 0;
  private urgentSince = 0;
  private jobsSinceScan = 0;
  private jobsSinceWatch = 0;
  private lineWantedSince: number | undefined;
  private lastPollWentAhead = false;
  private noEditorReadBefore = 0;

  /**
   * `readyAt` gives the time before which a job's reply could not be accepted. It is called only for the chosen
   * job.
   */
  constructor(private readonly readyAt: (job: Job) => number) {}

  get length(): number {
    return PRIORITIES.reduce((sum, priority) => sum + this.waiting[priority].length, this.reserved ? 1 : 0);
  }

  some(matches: (job: Job) => boolean): boolean {
    return this.all().some(matches);
  }

  add(job: Job, now: number): void {
    job.queuedAt = now;
    // A job that needs a quiet line keeps its place, since each of its turns costs all the others a pause.
    job.hasWaitedForStation =
      job.continues &&
      (job.rejectedReplies > 0 || job.station.noRequestBefore > now) &&
      pauseBefore(job) === 0;
    this.waiting[job.priority].push(job);
  }

  /** Makes this job the next one. No other job starts before it. */
  reserve(job: Job): void {
    this.reserved = job;
  }

  remove(matches: (job: Job) => boolean): Job[] {
    const removed = this.all().filter(matches);
    if (this.reserved && matches(this.reserved)) this.reserved = undefined;
    if (this.quietLine.job && matches(this.quietLine.job)) this.quietLine.release();
    for (const priority of PRIORITIES)
      this.waiting[priority] = this.waiting[priority].filter((job) => !matches(job));
    return removed;
  }

  /** The earliest time at which a waiting job may start. */
  nextStart(now: number): number {
    const { reserved, quietLine } = this;
    if (reserved) return this.startOf(reserved);
    const jobs = this.all().filter((job) => !quietLine.job || quietLine.mayInterrupt(job, now));
    const pauseEndsAt = quietLine.job ? quietLine.quietAt(quietLine.job) : Infinity;
    return jobs.reduce((earliest, job) => Math.min(earliest, this.startOf(job)), pauseEndsAt);
  }

  /** Takes the next job that may start now. `line` has the port's present settings, if changing them takes time. */
  take(now: number, line: Line | undefined): Job | undefined {
    const isReady = (job: Job): boolean => this.startOf(job) <= now;
    const { reserved } = this;
    if (reserved) {
      if (!isReady(reserved)) return undefined;
      this.reserved = undefined;
      return reserved;
    }
    for (let job; (job = this.chooseInPause(isReady, now) ?? this.choose(isReady, now, line));) {
      const readyAt = this.readyAt(job);
      if (readyAt > now) {
        job.station.noReadBefore = readyAt;
        job.hasWaitedForStation = true;
      } else if (this.quietLine.quietAt(job) > now) {
        if (this.quietLine.job === job) return undefined;
        this.quietLine.keepFor(job, now);
      } else {
        this.recordTaken(job, now);
        return job;
      }
    }
    return undefined;
  }

  /** Chooses the job for which the line is kept quiet, or one that may interrupt its pause. */
  private chooseInPause(isReady: (job: Job) => boolean, now: number): Job | undefined {
    const { job } = this.quietLine;
    if (job && isReady(job))
      return this.all().find((each) => this.quietLine.mayInterrupt(each, now) && isReady(each)) ?? job;
    this.quietLine.release();
    return undefined;
  }

  private startOf(job: Job): number {
    const { noRequestBefore, noReadBefore, listeners, repeatedRequestId = job.requestId } = job.station;
    if (job.request.kind !== "read") return noRequestBefore;
    const lastHeardAt = Math.max(job.station.lastSentAt, job.station.tracker.lastFrameAt);
    const scanAt = job.acceptsFirstReply ? lastHeardAt + job.station.guard() + MAX_SCAN_WAIT_MS : Infinity;
    return listeners > 0 || repeatedRequestId !== job.requestId
      ? Infinity
      : Math.max(
          Math.min(noRequestBefore, scanAt),
          noReadBefore,
          yieldsToOthers(job) ? this.noEditorReadBefore : 0,
        );
  }

  private choose(isReady: (job: Job) => boolean, now: number, line: Line | undefined): Job | undefined {
    const { safe, write, read, watch, poll, scan } = this.waiting;
    const first = safe.find(isReady);
    if (first) return first;
    const asked = write.find(isReady) ?? read.find(isReady);
    const watching = watch.find(isReady);
    // A flood of messages must not keep a watch from being read.
    const urgent = watching && this.jobsSinceWatch >= MAX_JOBS_BEFORE_WATCH ? watching : (asked ?? watching);
    if (!urgent) {
      const scanning = scan.find(isReady);
      return scanning && this.jobsSinceScan >= MAX_JOBS_BEFORE_SCAN
        ? scanning
        : (this.nextPoll(isReady, now, line) ?? scanning);
    }
    const { station } = urgent;
    if (station.urgentInARow >= MAX_JOBS_BEFORE_POLL) {
      const starved = poll.find((job) => job.station === station && isReady(job));
      if (starved) return starved;
    }
    const hasLasted = !asked && this.urgentInARow > 1 && now - this.urgentSince > MAX_WATCHES_BEFORE_POLL_MS;
    return (
      ((hasLasted || this.urgentInARow >= MAX_JOBS_BEFORE_POLL) && this.nextPoll(isReady, now, line)) ||
      urgent
    );
  }

  private nextPoll(isReady: (job: Job) => boolean, now: number, line: Line | undefined): Job | undefined {
    // Let a poll that has begun finish soon. After each guard time, its next request would otherwise wait behind all
    // other polls. Such a request may not go ahead twice in a row, so that the other polls are sent too.
    const resumed = this.lastPollWentAhead
      ? undefined
      : this.waiting.poll.find((job) => job.hasWaitedForStation && isReady(job));
    const oldest = resumed ?? this.waiting.poll.find(isReady);
    if (oldest && line && !sameLine(oldest.clientOptions.line, line)) {
      this.lineWantedSince ??= now;
      const onLine = this.waiting.poll.find((job) => isReady(job) && sameLine(job.clientOptions.line, line));
      if (onLine && now - this.lineWantedSince < MAX_LINE_CHANGE_WAIT_MS) return onLine;
    }
    this.lineWantedSince = undefined;
    return oldest;
  }

  private recordTaken(job: Job, now: number): void {
    if (this.quietLine.job === job) this.quietLine.release();
    const jobs = this.waiting[job.priority];
    if (job.priority === "poll") this.lastPollWentAhead = job.hasWaitedForStation === true && jobs[0] !== job;
    if (isPartOfWrite(job)) this.noEditorReadBefore = now + EDITOR_PAUSE_AFTER_WRITE_MS;
    jobs.splice(jobs.indexOf(job), 1);
    const isUrgent = job.priority !== "poll" && job.priority !== "scan";
    const { station } = job;
    if (this.urgentInARow === 0) this.urgentSince = now;
    this.urgentInARow = isUrgent && this.waiting.poll.length > 0 ? this.urgentInARow + 1 : 0;
    station.urgentInARow = isUrgent ? station.urgentInARow + 1 : 0;
    this.jobsSinceWatch =
      job.priority === "watch" || this.waiting.watch.length === 0 ? 0 : this.jobsSinceWatch + 1;
    this.jobsSinceScan =
      job.priority === "scan" || this.waiting.scan.length === 0 ? 0 : this.jobsSinceScan + 1;
  }

  private all(): Job[] {
    return [
      ...(this.reserved ? [this.reserved] : []),
      ...PRIORITIES.flatMap((priority) => this.waiting[priority]),
    ];
  }
}
