/** Finds what would react if a sensor of an instrument were unplugged. It asks the running nodes, and not a form. */
import type { Site } from "../../src/site/site";
import type { Device } from "../../src/device/device";
import type { SensorUsers } from "./reports";

/**
 * Every node of the instrument counts, and every point: a break also shows in alarm bits and in other values, and some
 * instruments stop answering.
 */
export function sensorUsersOf(
  site: Site,
  isOnInstrument: (id: string, device: Device) => boolean,
): SensorUsers {
  const devices = [...site.devices.all].filter(([id, device]) => isOnInstrument(id, device));
  const ids = new Set(devices.map(([id]) => id));
  const tripping = devices.filter(([, { config }]) => config.watch.some(({ trip }) => trip));
  const programs = [...site.programs.values()].filter(
    ({ program }) =>
      program.run !== undefined &&
      (program.zones.all.some(({ node }) => ids.has(node)) ||
        // A reading that has passed through other nodes can come from any instrument.
        program.sensors.all.some(({ source, monitor }) => ids.has(source.id) || !monitor)),
  );
  return {
    cells: site.openCells
      .filter((cell) => tripping.some(([id]) => cell.hasMember(id)))
      .map(({ name }) => name),
    programs: ids.size > 0 ? programs.map(({ name }) => name) : [],
  };
}
