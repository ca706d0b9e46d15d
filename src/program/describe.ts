/** Builds the progress that a program reports, from the state of its parts. */
import { denoise } from "../common/loose-values";
import { showValue } from "../maps/point";
import type { ProgramConfig } from "./config";
import type { Lifecycle } from "./lifecycle";
import {
  farthestFrom,
  progressOf,
  waitingText,
  type PauseCause,
  type ProgramState,
  type Progress,
  type SensorProgress,
} from "./progress";
import type { Run } from "./run";
import type { SafeValue } from "./safe-value";
import type { Sensors } from "./sensors";
import type { SetpointGenerator } from "./setpoint-generator";
import type { SetpointWriter } from "./setpoint-writer";
import type { Zones } from "./zones";

interface Parts {
  config: ProgramConfig;
  lifecycle: Lifecycle;
  state: ProgramState;
  run: Run | undefined;
  unit: string | undefined;
  canResume: boolean;
  sensors: Sensors;
  zones: Zones;
  safeValue: SafeValue;
  writer: SetpointWriter;
}

function withOffset(sensor: SensorProgress, run: Run | undefined): NonNullable<Progress["waitingFor"]> {
  const aim = run?.setpoint ?? run?.step?.target ?? 0;
  return { ...sensor, offBy: denoise(Math.round(100 * ((sensor.measured ?? aim) - aim)) / 100) };
}

/** Describes the loop break of the sensor at this place. */
export function loopBreakOf({ sensors, run, unit, config }: Parts, index: number): PauseCause {
  const waitingFor = withOffset(sensors.readings[index] ?? { device: "", point: "" }, run);
  const point = sensors.labelOfReading(waitingFor) ?? waitingFor.point;
  const text = `it was ${waitingText({ ...waitingFor, point }, unit)}, which came no nearer in ${(config.stallTime ?? 0) / 1000} s. Check the heater, its sensor, and that the controller runs`;
  return { reason: "stalled", text, waitingFor };
}

/** The part of the progress that says what the run's clock waits for. */
function waiting(
  parts: Parts,
  generator: SetpointGenerator | undefined,
  { text, measured }: Progress,
): Partial<Progress> {
  const { run, sensors } = parts;
  if (generator?.waitsForNext && !sensors.missing)
    return { text: `${text}, waiting for next`, waitsForNext: true };
  const farthest = generator?.waitedMs
    ? sensors.readings.find((sensor) => sensor.measured === measured)
    : undefined;
  const waitingFor = sensors.missing ?? (farthest && withOffset(farthest, run));
  if (!waitingFor) return {};
  const point = sensors.labelOfReading(waitingFor) ?? waitingFor.point;
  return {
    text: `${text}, ${waitingText({ ...waitingFor, point }, parts.unit)}`,
    waitingFor,
    ...(generator?.isHeldBack && { heldBack: true }),
    ...(generator?.isStalled && { stalled: true }),
  };
}

/** The part of the progress that says what the instruments hold while the run is paused or has ended. */
function safety(parts: Parts, { text, reason }: Progress): Partial<Progress> {
  const { safeValue, run, writer, zones } = parts;
  const { state, problem } = safeValue.status ?? {};
  const leftAt = run ? undefined : writer.lastSetpoint;
  if (problem !== undefined)
    return { safe: false, reason: reason ?? "writeFailed", text: reason ? `${text}; ${problem}` : problem };
  if (state === "sent") return { safe: false, text: `${text}; the safe value was sent, not confirmed` };
  if (state === "open") return { safe: false };
  if (state === "confirmed") return zones.isInDoubt || !safeValue.coversAllZones ? {} : { safe: true };
  return state || leftAt === undefined
    ? {}
    : { leftAt, text: `${text}, left at ${showValue(leftAt, parts.unit)}` };
}

export function describe(parts: Parts, generator: SetpointGenerator | undefined): Progress {
  const { state, run, config, lifecycle } = parts;
  const { values, readings } = parts.sensors;
  const setpoint = run && parts.writer.output.value;
  const progress: Progress = {
    state,
    text:
      lifecycle.state === "ended" && lifecycle.how === "replaced"
        ? "stopped: another program has taken over"
        : state,
    ...(run && progressOf(run, readings, values, config.band)),
    ...(values && { measured: farthestFrom(run?.setpoint ?? (Number(config.safeValue) || 0), values) }),
    ...(setpoint !== undefined && { setpoint }),
  };
  if (state === "running") return { ...progress, ...waiting(parts, generator, progress) };
  if (lifecycle.state === "paused") Object.assign(progress, lifecycle.cause, { canResume: parts.canResume });
  return { ...progress, ...safety(parts, progress) };
}

/** Returns a text that changes whenever the progress must be reported at once. */
export function summaryOf(parts: Parts): string {
  const { state, sensors, safeValue } = parts;
  if (state === "running") return String(sensors.values === undefined);
  return JSON.stringify([
    safeValue.status,
    safety(parts, { state, text: "" }),
    state === "paused" ? parts.canResume : null,
  ]);
}
