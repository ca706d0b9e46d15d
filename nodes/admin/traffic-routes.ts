import type { Frame } from "../../src/bus/traffic";
import { numberField, readField } from "../../src/fields";
import { busHosts, type BusHost } from "../runtime/bus-host";
import { HttpError } from "./http";
import type { Traffic } from "./reports";

const KEPT_FRAMES = 500;
/** Recording stops when nobody has asked for this long, so a closed view costs nothing. */
const LEASE = 5000;

interface Recording {
  frames: (Frame & { number: number })[];
  lease: NodeJS.Timeout;
}

const recordings = new WeakMap<BusHost, Recording>();
/** Counts across buses and redeploys, so that a viewer's position never points into the future. */
let lastNumber = 0;

function record(host: BusHost): Recording {
  const frames: Recording["frames"] = [];
  const stopListening = host.bus.frames.on((frame) => {
    if (frames.push({ ...frame, number: ++lastNumber }) > KEPT_FRAMES) frames.shift();
  });
  const lease = setTimeout(() => {
    stopListening();
    recordings.delete(host);
  }, LEASE).unref();
  recordings.set(host, { frames, lease });
  return { frames, lease };
}

export function trafficOf(id: string, rawAfter: unknown): Traffic {
  const after = readField(
    "after",
    numberField({ min: 0, max: Number.MAX_SAFE_INTEGER, fallback: 0 }),
    rawAfter,
  );
  const host = [...busHosts].find((candidate) => candidate.id === id);
  if (!host) throw new HttpError(404, "no bus with that id is deployed");
  const { frames, lease } = recordings.get(host) ?? record(host);
  lease.refresh();
  return { frames: frames.filter(({ number }) => number > after), last: lastNumber };
}
