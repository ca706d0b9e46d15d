import { readFieldOr, type RawConfig } from "../../../src/common/fields";
import { isBlank } from "../../../src/common/loose-values";
import { DEFAULT_RESOLUTION, programFields } from "../../../src/program/config";
import { durationOf, estimateWrites } from "../../../src/program/profile";
import { stepsField } from "../../../src/program/steps";
import { findPoint } from "../../../src/maps/register-map";
import { durationText } from "../../catalog";
import { strings, text } from "../strings";
import { pointNames, type WiredDevices } from "./wired-devices";

/** The preview starts at this temperature. A real run starts at the measured value, which the form cannot know. */
export const ASSUMED_START_TEMPERATURE = 20;

/** Says how long a run of `config.steps` takes, and how many set points it writes. Empty if there are no valid steps. */
export function runSummary(config: RawConfig, wired: WiredDevices): string {
  const steps = readFieldOr(stepsField, config.steps) ?? [];
  if (steps.length === 0) return "";
  const cycles = readFieldOr(programFields.repeat, config.repeat) ?? 1;
  const last = steps.at(-1)?.target ?? 0;
  const overCycles = (of: (from: number) => number): number =>
    of(ASSUMED_START_TEMPERATURE) + (cycles - 1) * of(last);
  const pointSteps = pointNames(config, "point", wired).flatMap((name) =>
    wired.zones.flatMap(({ map }) => findPoint(map, name)?.step ?? []),
  );
  const resolution =
    readFieldOr(programFields.resolution, config.resolution) ??
    (pointSteps.length > 0 ? Math.min(...pointSteps) : DEFAULT_RESOLUTION);
  const interval = readFieldOr(programFields.writeInterval, config.writeInterval) ?? 0;
  const safeWrites = isBlank(config.safeValue) ? 0 : 1;
  return text("program.summary", {
    from: ASSUMED_START_TEMPERATURE,
    duration: durationText(
      strings,
      overCycles((from) => durationOf(steps, from)),
    ),
    writes: overCycles((from) => estimateWrites(steps, from, resolution, interval)) + safeWrites,
    resolution,
  });
}
