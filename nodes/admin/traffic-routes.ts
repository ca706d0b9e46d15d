import type { Frame } from "../../src/bus/traffic";
import { numberField, readField } from "../../src/common/fields";
import { busHosts, type BusHost } from "../runtime/bus-host";
import { HttpError } from "./http";
import type { Traffic } from "./reports";

const MAX_KEPT_FRAMES = 500;
/** Recording stops when nobody has asked for this long, so a closed view costs nothing. */
const IDLE_TIMEOUT_MS = 5000;

interface Recording {
  frames: (Frame & { number: number })[];
  idleTimer: NodeJS.Timeout;
}

const recordings = new WeakMap<BusHost, Recording>();
/** The number of the last frame. It counts across buses and redeploys, so a client's `after` is never too high. */
let lastNumber = 0;

function record(host: BusHost): Recording {
  const frames: Recording["frames"] = [];
  const stopListening = host.bus.frames.on((frame) => {
    if (frames.push({ ...frame, number: ++lastNumber }) > MAX_KEPT_FRAMES) frames.shift();
  });
  const idleTimer = setTimeout(() => {
    stopListening();
    recordings.delete(host);
  }, IDLE_TIMEOUT_MS).unref();
  recordings.set(host, { frames, idleTimer });
  return { frames, idleTimer };
}

export function trafficOf(id: string, rawAfter: unknown): Traffic {
  const after = readField(
    "after",
    numberField({ min: 0, max: Number.MAX_SAFE_INTEGER, fallback: 0 }),
    rawAfter,
  );
  const host = [...busHosts].find((candidate) => candidate.id === id);
  if (!host) throw new HttpError(404, "no bus with that id is deployed");
  const { frames, idleTimer } = recordings.get(host) ?? record(host);
  idleTimer.refresh();
  return { frames: frames.filter(({ number }) => number > after), last: lastNumber };
}
