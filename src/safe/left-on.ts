import type { Device } from "../device/device";
import { messageOf } from "../common/errors";
import { isWritable, type Value } from "../maps/point";
import { checked, objectsIn, StateFile } from "../storage/state-file";
import type { StateStore } from "../storage/state-store";
import { instrumentOf } from "../device/place";
import { safeWriteOf } from "./safe-write";
import type { SafeWrites } from "./safe-writes";

const LEFT_ON_VERSION = 1;

interface LeftOn {
  instrument: string;
  points: { point: string; value: Value }[];
}

function readLeftOn(stored: Record<string, unknown>): LeftOn {
  for (const left of objectsIn(stored.points, "points")) checked(left, { point: "string", value: "value" });
  return checked(stored, { instrument: "string" }) as LeftOn;
}

/**
 * Saves the points that a node has left in an abnormal state, such as a TMU104V's simulation. After a kill, the
 * next start shows that state again. It also requests the normal value, if the node would have restored that value
 * on closing.
 */
export function trackLeftOn(
  id: string,
  device: Device,
  safeWrites: SafeWrites,
  store: StateStore,
  reportError: (problem: string) => void,
): () => void {
  const { name, map } = device.config;
  const { abnormal, written } = device.instrument;
  if (![...map.points.values()].some(({ write }) => write?.normal)) return () => undefined;
  const file = new StateFile(
    store,
    `left-on-${id}`,
    LEFT_ON_VERSION,
    (problem) => problem && reportError(`${name}: ${problem}`),
  );
  let savedText = "[]";
  const save = (points: { point: string; value: Value }[]): void => {
    if (JSON.stringify(points) === savedText) return;
    savedText = JSON.stringify(points);
    file.save(points.length > 0 ? { instrument: instrumentOf(device), points } : undefined);
  };
  const own = (): { point: string; value: Value }[] =>
    [...abnormal]
      .filter(([, { by }]) => by === device.writer)
      .map(([point, { value }]) => ({ point, value }));

  try {
    const left = file.load(readLeftOn);
    for (const { point: pointName, value } of left?.instrument === instrumentOf(device) ? left.points : []) {
      const point = map.points.get(pointName);
      if (!point || !isWritable(point) || !point.write.normal) continue;
      const { value: normal, restoreOnClose } = point.write.normal;
      abnormal.set(pointName, { value, by: device.writer });
      if (restoreOnClose)
        safeWrites.request(id, [safeWriteOf(id, device, { point, value: normal, persist: false })]);
    }
    savedText = JSON.stringify(left?.points ?? []);
  } catch (error) {
    reportError(`${name}: ${messageOf(error)}. Check that it does not still simulate`);
  }

  const subscriptions = [
    // Save before the request is sent, because the process can be killed at any moment after that.
    device.writer.leavingNormal.on(({ point, value }) =>
      save([...own().filter((left) => left.point !== point.name), { point: point.name, value }]),
    ),
    written.on(() => save(own())),
  ];
  return () => {
    for (const unsubscribe of subscriptions) unsubscribe();
  };
}
