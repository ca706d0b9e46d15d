/** Keeps a few frames of a bus all the time, for the diagnostics file. Nothing is formatted until a file is made. */
import { sameReply, type Protocol, type Reply, type Request, type Unit } from "../protocol/request";
import { Signal } from "../common/signal";
import type { Station } from "./station";
import type { FrameContext, FrameKind } from "./traffic";

export interface LoggedFrame {
  /** Counts the frames of the bus. */
  number: number;
  timestamp: number;
  kind: FrameKind;
  /** The bytes, as Latin-1 text. A Buffer would keep the whole chunk that it is part of in memory. */
  bytes: string;
  /** Absent for bytes that nobody asked for. */
  exchange?: { protocol: Protocol; unit: Unit; request: Request; reply?: Reply };
}

interface StationFrames {
  latest: LoggedFrame[];
  refusals: { request?: LoggedFrame; reply: LoggedFrame }[];
}

const LATEST_OF_BUS = 100;
/** Each station has its own share, so that busy neighbours do not push out the frames of a silent one. */
const LATEST_OF_STATION = 80;
/** Reads and writes each have this many, so that refused polls leave room for a refused write. */
const REFUSALS_OF_STATION = 8;
const MAX_FRAME_BYTES = 520;

function keep(frames: LoggedFrame[], frame: LoggedFrame, count: number): void {
  if (frames.push(frame) > count) frames.shift();
}

function keepRefusal(station: StationFrames, frame: LoggedFrame, request: Request, reply: Reply): void {
  let alike = 0;
  for (const { exchange } of station.refusals.map((refusal) => refusal.reply)) {
    if (exchange?.request.kind !== request.kind) continue;
    const isRepeat =
      exchange.request.address === request.address && exchange.reply && sameReply(exchange.reply, reply);
    if (isRepeat || ++alike >= REFUSALS_OF_STATION) return;
  }
  station.refusals.push({ request: station.latest.findLast(({ kind }) => kind === "request"), reply: frame });
}

export class FrameLog {
  readonly added = new Signal<LoggedFrame>();
  private count = 0;
  private readonly latest: LoggedFrame[] = [];
  private readonly stations = new Map<Station, StationFrames>();

  /** All kept frames, in no order. A frame can be listed more than once. */
  get frames(): LoggedFrame[] {
    return [...this.stations.values()]
      .flatMap(({ latest, refusals }) => [
        ...latest,
        ...refusals.flatMap(({ request, reply }) => (request ? [request, reply] : reply)),
      ])
      .concat(this.latest);
  }

  add(timestamp: number, kind: FrameKind, bytes: Buffer, subject?: FrameContext): void {
    const frame: LoggedFrame = {
      number: ++this.count,
      timestamp,
      kind,
      bytes: bytes.toString("latin1", 0, MAX_FRAME_BYTES),
      exchange: subject && {
        protocol: subject.job.clientOptions.protocol,
        unit: subject.job.station.unit,
        request: subject.request,
        reply: subject.reply,
      },
    };
    keep(this.latest, frame, LATEST_OF_BUS);
    // A scan is refused on purpose, and asks hundreds of empty addresses.
    if (subject && !subject.job.acceptsFirstReply) this.keepForStation(frame, subject);
    this.added.emit(frame);
  }

  private keepForStation(frame: LoggedFrame, { job, request, reply }: FrameContext): void {
    let station = this.stations.get(job.station);
    if (!station) this.stations.set(job.station, (station = { latest: [], refusals: [] }));
    if (reply?.kind === "refused") keepRefusal(station, frame, request, reply);
    keep(station.latest, frame, LATEST_OF_STATION);
  }
}
