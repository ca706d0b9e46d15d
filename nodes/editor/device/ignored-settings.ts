/** Works out which of a device node's properties have no effect, so that the form does not offer them. */
import { plainFields } from "../../../src/device/config";
import { outputsOf } from "../../../src/device/outputs";
import { isOperable } from "../../../src/device/write/operate";
import { isEnvReference, readFieldOr, type Field, type RawConfig } from "../../../src/common/fields";
import { isBlank, looseBoolean } from "../../../src/common/loose-values";
import { isAdjustable, isWritable, type NamedPoint } from "../../../src/maps/point";
import type { RegisterMap } from "../../../src/maps/register-map";
import { text } from "../strings";

/** Returns undefined for a variable, which may hold anything. */
function valueOf<T>(field: Field<T>, raw: unknown): T | undefined {
  return isEnvReference(raw) ? undefined : readFieldOr(field, raw);
}

/** Returns the reason for each property that has no effect. `knowsPoints` is false while the map is incomplete. */
export function ignoredSettings(
  map: RegisterMap,
  config: RawConfig,
  knowsPoints: boolean,
): Map<string, string> {
  const fields = plainFields(map);
  const unlessSome = (isFit: (point: NamedPoint) => unknown): string | false =>
    knowsPoints && ![...map.points.values()].some(isFit) && "noPoint";
  const noCell = isBlank(config.cell) && "noCell";
  const noPolls = valueOf(fields.pollInterval, config.pollInterval) === 0 && "noPolls";
  const readOnly = valueOf(fields.readOnly, config.readOnly) === true && "readOnly";
  const reasons = {
    onlyChanges: noPolls,
    deadband: noPolls || (valueOf(fields.onlyChanges, config.onlyChanges) === false && "allValues"),
    // A read that a message asks for also reads the instrument's alarms, at this interval.
    settingsInterval: unlessSome(({ alarm }) => alarm) && noPolls,
    watch: noPolls,
    guardScope: valueOf(fields.guard, config.guard) === 0 && "noGuard",
    allowService: readOnly || unlessSome(({ service }) => service),
    limits: readOnly || unlessSome(isAdjustable),
    beforeWrite: readOnly || unlessSome(isWritable),
    safe: noCell || readOnly || unlessSome(isWritable),
    operate: noCell || readOnly || unlessSome(isOperable),
  };
  return new Map(
    Object.entries(reasons).flatMap(([name, reason]) =>
      reason ? [[name, text(`device.noEffect.${reason}`)]] : [],
    ),
  );
}

/** Says which messages get the node's topic. Events always do, so the form always offers it. */
export function topicHint(map: RegisterMap, config: RawConfig): string {
  const fields = plainFields(map);
  const isSplit = valueOf(fields.output, config.output) === "split";
  const isPolled = valueOf(fields.pollInterval, config.pollInterval) !== 0;
  const uses = [
    isSplit ? "split" : isPolled ? "polled" : "asked",
    looseBoolean(config.statusOutput) === true && "status",
    outputsOf(config).some(({ point }) => point !== undefined) && "points",
    "blank",
  ];
  return uses.flatMap((use) => (use ? text(`device.topic.${use}`) : [])).join(" ");
}
