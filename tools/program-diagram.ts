/** Draws the state diagram in docs/program.md, by trying each event in each state of the program's lifecycle. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import {
  savedFormOf,
  transition,
  type Facts,
  type Lifecycle,
  type LifecycleEvent,
} from "../src/program/lifecycle";
import { Run } from "../src/program/run";
import { ROOT } from "./paths";

const RUN = new Run({ steps: [], cycles: 1, index: 0, cycle: 0, held: 0 });
const FACTS: Omit<Facts, "onTrip"> = {
  now: 0,
  onFault: "safe",
  resumeWithin: 1,
  isTripped: false,
  isTaken: false,
  isOnSameInstruments: true,
};

/** The events that can change the state, with the words for them. */
function eventsIn(from: Lifecycle): [string, LifecycleEvent][] {
  const saved = savedFormOf(from, 0);
  const events: [string, LifecycleEvent][] = [
    ["start", { type: "start", run: RUN }],
    ["pause", { type: "pause" }],
    ["resume", { type: "resume" }],
    ["stop", { type: "stop" }],
    ["last step ends", { type: "lastStepEnded" }],
    ["trip", { type: "trip" }],
    ["fault", { type: "readingsLost", cause: { reason: "offline", text: "" }, outageSince: 0 }],
    ["other set point", { type: "failed", cause: { reason: "overridden", text: "" } }],
    ["resumeWithin", { type: "recovered" }],
    ["other program starts", { type: "replaced" }],
  ];
  return saved ? [...events, ["restart", { type: "restored", saved }]] : events;
}

/** Returns the state as progress names it. */
function nameOf(lifecycle: Lifecycle): string {
  if (lifecycle.state !== "ended") return lifecycle.state;
  return lifecycle.how === "done" ? "done" : "stopped";
}

function diagram(): string {
  const states = new Map<string, Lifecycle>([["", { state: "idle" }]]);
  const arrows = new Map<string, Set<string>>();
  for (const from of states.values())
    for (const onTrip of ["stop", "pause"] as const)
      for (const [words, event] of eventsIn(from)) {
        // A restarted program is idle until it has taken up what was saved.
        const before: Lifecycle = event.type === "restored" ? { state: "idle" } : from;
        const { next } = transition(before, event, { ...FACTS, onTrip });
        states.set(JSON.stringify(next), next);
        const arrow = `${nameOf(from)} --> ${nameOf(next)}`;
        if (nameOf(from) !== nameOf(next))
          arrows.set(arrow, (arrows.get(arrow) ?? new Set<string>()).add(words));
      }
  const lines = [...arrows].map(([arrow, words]) => `  ${arrow}: ${[...words].join(", ")}`);
  return ["```mermaid", "stateDiagram-v2", "  [*] --> idle", ...lines, "```"].join("\n");
}

export function programPage(): { path: string; text: string } {
  const path = join(ROOT, "docs", "program.md");
  return { path, text: readFileSync(path, "utf8").replace(/```mermaid\n[^`]*```/, diagram()) };
}
