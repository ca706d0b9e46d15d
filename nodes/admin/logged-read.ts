/** Reads every point of an instrument once for a diagnostics file, and keeps the frames. It ends in bounded time. */
import type { Bus } from "../../src/bus/bus";
import type { LoggedFrame } from "../../src/bus/frame-log";
import { readingOf, type Reading } from "../../src/device/reading";
import { ThermobusError } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { isReadable } from "../../src/maps/point";
import type { Model } from "../../src/maps/register-map";
import { runBusTask, type BusSettings } from "./bus-tasks";
import { configForReading } from "./device-routes";

export interface LoggedRead {
  bus?: Bus;
  /** The points that were read before any `error`. */
  reading: Reading;
  words: Record<string, readonly number[]>;
  frames: LoggedFrame[];
  error?: unknown;
}

const MAX_FRAMES = 1000;

export function failedRead(error: unknown, bus?: Bus): LoggedRead {
  return { bus, reading: { values: {}, units: {}, faults: {} }, words: {}, frames: [], error };
}

/** Never rejects. A failure is in `error`. */
export async function loggedRead(
  model: Model,
  raw: RawConfig,
  settings: BusSettings,
  timeoutMs: number,
): Promise<LoggedRead> {
  const result = failedRead(undefined);
  try {
    await runBusTask(settings, (host) => {
      const { clock, frameLog } = (result.bus = host.bus);
      // These do not change what is read, and a mistake in them should not cost the file its values.
      const plain = { ...raw, points: [], pointOutputs: [], labels: {}, limits: {} };
      const config = configForReading(model, plain, settings.config);
      const points = [...config.map.points.values()].filter(isReadable);
      const { device, close } = host.addDevice(config, raw, true);
      const cancel = (): void => void device.client.close();
      const stopListening = frameLog.added.on((frame) => {
        const isOwn = (frame.exchange?.unit ?? config.address) === config.address;
        if (isOwn && result.frames.length < MAX_FRAMES) result.frames.push(frame);
      });
      const stopTimer = clock.after(timeoutMs, () => {
        result.error = new ThermobusError("TIMEOUT", `the read did not end within ${timeoutMs / 1000} s`);
        cancel();
      });
      const finished = device.read(points).finally(() => {
        stopTimer();
        stopListening();
        const { registers } = device.instrument;
        result.reading = readingOf(points, config.map, registers);
        for (const { name, read } of points) {
          const words = registers.get(read.span);
          if (typeof words === "object") result.words[name] = words;
        }
        return close();
      });
      return { finished, cancel };
    }).finished;
  } catch (error) {
    result.error ??= error;
  }
  return result;
}
