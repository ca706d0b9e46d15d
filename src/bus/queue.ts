import { sameLine, type Line } from "../protocol/line";
import { givesWay, PRIORITIES, servesWrite, type Job, type Priority } from "./job";

/** After this many more urgent turns in a row, a waiting poll goes first once. */
const POLL_PATIENCE = 8;
const WATCH_PATIENCE = 4;
/** Or after this long: probes of dead instruments are watches' turns too, and each takes a timeout. */
const LONGEST_WATCH_STREAK = 1000;
const SCAN_PATIENCE = 16;
/** How long others on the present line may keep a job waiting for a change of line. */
const LINE_DWELL = 500;

/** A write takes several turns, and no test or scan gets in between them. */
const WRITE_SHELTER = 300;

/** Who speaks next: by priority, then first come first served, passing over whoever still rests. */
export class Queue {
  private readonly waiting: Record<Priority, Job[]> = {
    safe: [],
    write: [],
    read: [],
    watch: [],
    poll: [],
    scan: [],
  };
  private reserved: Job | undefined;
  private urgentStreak = 0;
  private streakSince = 0;
  private turnsSinceScan = 0;
  private turnsSinceWatch = 0;
  private lineWantedSince: number | undefined;
  private hasJumped = false;
  private shelterUntil = 0;

  /** `readyAt` says how long a job's station must be left unread before it. It is asked only of the job whose turn it is. */
  constructor(private readonly readyAt: (job: Job) => number) {}

  get length(): number {
    return PRIORITIES.reduce((sum, priority) => sum + this.waiting[priority].length, this.reserved ? 1 : 0);
  }

  some(matches: (job: Job) => boolean): boolean {
    return this.all().some(matches);
  }

  add(job: Job, now: number): void {
    job.hasRested = job.continues && (job.unbelieved > 0 || job.station.restUntil > now);
    this.waiting[job.priority].push(job);
  }

  /** Nobody else speaks until this job has. */
  reserve(job: Job): void {
    this.reserved = job;
  }

  remove(matches: (job: Job) => boolean): Job[] {
    const removed = this.all().filter(matches);
    if (this.reserved && matches(this.reserved)) this.reserved = undefined;
    for (const priority of PRIORITIES)
      this.waiting[priority] = this.waiting[priority].filter((job) => !matches(job));
    return removed;
  }

  /** When the first job that now rests may start. */
  nextStart(): number {
    const jobs = this.reserved ? [this.reserved] : this.all();
    return jobs.reduce((earliest, job) => Math.min(earliest, this.startOf(job)), Infinity);
  }

  /** `line` is the wire's present one, where changing it has a cost. */
  take(now: number, line: Line | undefined): Job | undefined {
    const isRested = (job: Job): boolean => this.startOf(job) <= now;
    const { reserved } = this;
    if (reserved) {
      if (!isRested(reserved)) return undefined;
      this.reserved = undefined;
      return reserved;
    }
    for (let job; (job = this.choose(isRested, now, line));) {
      const readyAt = this.readyAt(job);
      if (readyAt <= now) {
        this.countTurn(job, now);
        return job;
      }
      job.station.hushUntil = readyAt;
      job.hasRested = true;
    }
    return undefined;
  }

  private startOf(job: Job): number {
    const { restUntil, hushUntil, listeners, repeating = job.question } = job.station;
    if (job.request.kind !== "read") return restUntil;
    return listeners > 0 || repeating !== job.question
      ? Infinity
      : Math.max(restUntil, hushUntil, givesWay(job) ? this.shelterUntil : 0);
  }

  private choose(isRested: (job: Job) => boolean, now: number, line: Line | undefined): Job | undefined {
    const { safe, write, read, watch, poll, scan } = this.waiting;
    const first = safe.find(isRested);
    if (first) return first;
    const asked = write.find(isRested) ?? read.find(isRested);
    const watching = watch.find(isRested);
    // A flood of messages must not blind a watch.
    const urgent = watching && this.turnsSinceWatch >= WATCH_PATIENCE ? watching : (asked ?? watching);
    if (!urgent) {
      const scanning = scan.find(isRested);
      return scanning && this.turnsSinceScan >= SCAN_PATIENCE
        ? scanning
        : (this.nextPoll(isRested, now, line) ?? scanning);
    }
    const { station } = urgent;
    if (station.urgentStreak >= POLL_PATIENCE) {
      const starved = poll.find((job) => job.station === station && isRested(job));
      if (starved) return starved;
    }
    const hasLasted = !asked && this.urgentStreak > 1 && now - this.streakSince > LONGEST_WATCH_STREAK;
    return (
      ((hasLasted || this.urgentStreak >= POLL_PATIENCE) && this.nextPoll(isRested, now, line)) || urgent
    );
  }

  private nextPoll(isRested: (job: Job) => boolean, now: number, line: Line | undefined): Job | undefined {
    // A reading that must rest between its requests would otherwise go to the back each time. It gets every other turn.
    const resumed = this.hasJumped
      ? undefined
      : this.waiting.poll.find((job) => job.hasRested && isRested(job));
    const oldest = resumed ?? this.waiting.poll.find(isRested);
    if (oldest && line && !sameLine(oldest.terms.line, line)) {
      this.lineWantedSince ??= now;
      const onLine = this.waiting.poll.find((job) => isRested(job) && sameLine(job.terms.line, line));
      if (onLine && now - this.lineWantedSince < LINE_DWELL) return onLine;
    }
    this.lineWantedSince = undefined;
    return oldest;
  }

  private countTurn(job: Job, now: number): void {
    const jobs = this.waiting[job.priority];
    if (job.priority === "poll") this.hasJumped = job.hasRested === true && jobs[0] !== job;
    if (servesWrite(job)) this.shelterUntil = now + WRITE_SHELTER;
    jobs.splice(jobs.indexOf(job), 1);
    const isUrgent = job.priority !== "poll" && job.priority !== "scan";
    const { station } = job;
    if (this.urgentStreak === 0) this.streakSince = now;
    this.urgentStreak = isUrgent && this.waiting.poll.length > 0 ? this.urgentStreak + 1 : 0;
    station.urgentStreak = isUrgent ? station.urgentStreak + 1 : 0;
    this.turnsSinceWatch =
      job.priority === "watch" || this.waiting.watch.length === 0 ? 0 : this.turnsSinceWatch + 1;
    this.turnsSinceScan =
      job.priority === "scan" || this.waiting.scan.length === 0 ? 0 : this.turnsSinceScan + 1;
  }

  private all(): Job[] {
    return [
      ...(this.reserved ? [this.reserved] : []),
      ...PRIORITIES.flatMap((priority) => this.waiting[priority]),
    ];
  }
}
