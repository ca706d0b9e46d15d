import type { NodeStatus } from "node-red";
import { shortLabel } from "../../src/device/labels";
import { showValue } from "../../src/maps/point";
import type { Program } from "../../src/program/program";
import { durationText, waitingForText, type Strings } from "../catalog";
import { shorten } from "./node-red";

function line(...parts: (string | false | undefined)[]): string {
  return shorten(parts.filter(Boolean).join(" · "));
}

/** Names the zone that the run waits for, or waited for until a loop break. */
function zoneText(strings: Strings, { progress, unit, sensors }: Program): string | undefined {
  const label = progress.waitingFor && sensors.labelOfReading(progress.waitingFor);
  return waitingForText(strings, progress, unit, label && shortLabel(label));
}

function runningStatus(strings: Strings, program: Program): NodeStatus {
  const { progress } = program;
  const { text } = strings;
  const { phase = "ramp", step = 0, steps = 0, target = 0, waitingFor, stalled, timeLeft = 0 } = progress;
  if (progress.waitsForNext)
    return {
      fill: "blue",
      shape: "dot",
      text: line(`${step}/${steps} ${text("program.waitsForNext")}`, progress.name),
    };
  if (waitingFor) {
    const waiting = `${step}/${steps} ${zoneText(strings, program) ?? ""}`;
    const fill = stalled ? "red" : waitingFor.offBy === undefined ? "yellow" : "green";
    return { fill, shape: "dot", text: line(waiting, stalled && text("program.stalled")) };
  }
  const left = text("program.left", { time: durationText(strings, timeLeft) });
  return {
    fill: "green",
    shape: "dot",
    text: line(text(`program.phase.${phase}`, { step, steps, target }), left),
  };
}

export function programStatus(strings: Strings, program: Program): NodeStatus {
  const { text } = strings;
  if (program.isEnding) return { fill: "yellow", shape: "ring", text: text("program.state.ending") };
  if (program.state === "running") return runningStatus(strings, program);
  const { state, reason, canResume, safe, leftAt } = program.progress;
  const isOnlySent = program.safeValue.isOnlySent;
  const notSafe =
    (safe === false || program.isSafeInDoubt) &&
    text(isOnlySent ? "program.sentNotConfirmed" : "program.safeNotConfirmed");
  if (reason) {
    const isCalm = (reason === "requested" || reason === "restarted") && !notSafe;
    const paused =
      state === "paused" && `${text("program.state.paused")}: ${text(`program.reason.${reason}`)}`;
    const { lastSetpoint } = program.writer;
    const holding = safe
      ? text("program.atSafeValue")
      : lastSetpoint !== undefined &&
        reason !== "overridden" &&
        text("program.stillAt", { value: showValue(lastSetpoint, program.unit) });
    return {
      fill: isCalm ? "yellow" : "red",
      shape: "ring",
      text: line(
        paused,
        zoneText(strings, program),
        notSafe || holding,
        canResume && text("program.canResume"),
      ),
    };
  }
  const left = leftAt !== undefined && text("program.leftAt", { value: showValue(leftAt, program.unit) });
  return {
    fill: notSafe || left ? "yellow" : "grey",
    shape: "dot",
    text: line(text(`program.state.${state}`), notSafe, left),
  };
}
