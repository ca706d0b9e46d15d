/** Builds a run's report: one HTML file with no scripts and no external resources. */
import { groupBy } from "../../../../src/common/group-by";
import { isJudged } from "../../../../src/records/deviations";
import type { AlarmSpan, Interruption, RunRecord, SensorRange } from "../../../../src/records/run-types";
import { el, rowOfCells } from "../../../editor/dom";
import { alarmText, causeKey, tripText } from "../alarm-texts";
import { stepTable, table } from "../tables";
import { codeText, dateText, duration, language, text, timeText, timeZone } from "../texts";
import { plotOf } from "./plot";
import style from "./report.css";
import {
  deviationTexts,
  holdName,
  outcomeOf,
  rangeText,
  ruleText,
  sensorsName,
  verdictText,
} from "./verdict";

const COLUMNS_IN_A_TABLE = 5;
/** Alarms of one device and cause share a line if they began in the same span of this length. */
const SAME_ALARM_MS = 60_000;

/** One column of the table of temperatures: a hold, or the time after a trip. */
interface Column {
  title: string;
  target?: string;
  asked?: string;
  achieved?: string;
  isShort?: boolean;
  ranges: readonly SensorRange[];
  isOff(sensor: number): boolean;
}

function columnsOf(run: RunRecord): Column[] {
  const columns = run.holds.map((hold, index): Column => {
    const step = run.steps[hold.step - 1] ?? { target: 0, hold: 0 };
    const deviations = run.deviations.filter((each) => "hold" in each && each.hold === index);
    return {
      title: holdName(run, hold),
      target: ruleText(run, step),
      asked: duration(step.hold),
      achieved: duration(hold.held),
      isShort: deviations.some(({ kind }) => kind === "short"),
      ranges: hold.ranges,
      isOff: (sensor) => deviations.some((each) => "sensor" in each && each.sensor === sensor),
    };
  });
  columns.push({ title: text("report.wholeRun"), ranges: run.wholeRun, isOff: () => false });
  const time = duration(run.until - (run.ending?.time ?? run.until));
  if (run.afterTrip)
    columns.push({ title: text("report.afterTrip", { time }), ranges: run.afterTrip, isOff: () => false });
  return columns;
}

function marked(content: string, isOff: boolean | undefined): HTMLElement | string {
  return isOff ? el("b", "off", `⚠ ${content}`) : content;
}

function temperatureTables(run: RunRecord): HTMLElement[] {
  const all = columnsOf(run);
  return Array.from({ length: Math.ceil(all.length / COLUMNS_IN_A_TABLE) }, (_, part) => {
    const columns = all.slice(part * COLUMNS_IN_A_TABLE, (part + 1) * COLUMNS_IN_A_TABLE);
    const times = (["target", "asked", "achieved"] as const).map((key) =>
      rowOfCells(
        text(`report.${key}`),
        ...columns.map((column) => marked(column[key] ?? "", key === "achieved" && column.isShort)),
      ),
    );
    const sensors = (run.sensors ?? []).map((sensor, index) =>
      rowOfCells(
        sensorsName([sensor]) + (isJudged(sensor) ? "" : " *"),
        ...columns.map((column) =>
          marked(
            rangeText(column.ranges[index]?.low, column.ranges[index]?.high, sensor.unit),
            column.isOff(index),
          ),
        ),
      ),
    );
    return table(
      [text("report.lowestAndHighest"), ...columns.map(({ title }) => title)],
      [...times, ...sensors],
    );
  });
}

function spanRow(
  run: RunRecord,
  { from, until }: Pick<AlarmSpan, "from" | "until">,
  what: string,
): [number, HTMLElement] {
  const length = until === undefined ? text("report.stillOn") : until < from ? "?" : duration(until - from);
  return [from, rowOfCells(timeText(from, run.startedAt), length, what)];
}

function causeText({ reason, trip, waitingFor }: Interruption): string | undefined {
  if (trip) return text("report.tripped", { reason: tripText(trip) });
  if (reason !== "stalled") return reason && (codeText(reason) ?? reason);
  return text("report.loopBreak", {
    zone: [waitingFor?.device, waitingFor?.point].filter(Boolean).join(" "),
  });
}

/** The trips and loop breaks that paused the run. They are no deviations, but whoever signs must see them. */
function pauseNotes({ interruptions, startedAt }: RunRecord): HTMLElement[] {
  return interruptions
    .filter(({ reason }) => reason === "tripped" || reason === "stalled")
    .map((pause) =>
      el(
        "div",
        "off",
        text("report.pausedAt", { time: timeText(pause.from, startedAt), cause: causeText(pause) ?? "" }),
      ),
    );
}

function interruptionText(run: RunRecord, interruption: Interruption): string {
  const { kind, lowest, highest, until = 0 } = interruption;
  if (kind !== "pause") return text(`report.${kind}`, { time: dateText(until) });
  const [low, high] = [lowest, highest].map((value) => value && Number(value.toFixed(2)));
  const range = high !== undefined && rangeText(low, high, run.unit);
  return [text("events.paused"), causeText(interruption), range].filter(Boolean).join(" · ");
}

function eventTable(run: RunRecord): HTMLElement {
  const keyOf = ({ facts, text: message, from }: AlarmSpan): string =>
    `${facts ? causeKey(facts) : message} ${Math.floor(from / SAME_ALARM_MS)}`;
  const alarms = [...groupBy(run.alarmSpans.map((span) => [keyOf(span), span] as const)).values()].map(
    (spans) => {
      const facts = spans.flatMap((span) => span.facts ?? []);
      const until = Math.max(...spans.map((span) => span.until ?? Infinity));
      const span = {
        from: Math.min(...spans.map(({ from }) => from)),
        until: until === Infinity ? undefined : until,
      };
      const what = facts.length > 0 ? alarmText(facts) : (spans[0]?.text ?? "");
      return spanRow(
        run,
        span,
        `${text(span.from < run.startedAt ? "report.alarmFromBefore" : "events.alarm")} · ${what}`,
      );
    },
  );
  const rows = [
    ...alarms,
    ...run.interruptions.map((each) => spanRow(run, each, interruptionText(run, each))),
  ];
  if (rows.length === 0) return el("p", {}, text("report.noEvents"));
  return table(
    [text("time"), text("report.length"), text("event")],
    rows.sort((a, b) => a[0] - b[0]).map(([, row]) => row),
  );
}

/** A record of version 1 has no holds, but its events show when each step began. */
function stepEventTable({ events, startedAt }: RunRecord): HTMLElement {
  const steps = events.filter(({ event }) => event === "step" || event === "resumed");
  return table(
    [text("time"), text("step")],
    steps.map((each) => rowOfCells(timeText(each.time, startedAt), each.text)),
  );
}

function factList(run: RunRecord, isUnderWay: boolean): HTMLElement {
  const facts = {
    lot: run.lot,
    operator: run.operator,
    recipe: (run.recipe ?? text("ownSteps")) + (run.cycles > 1 ? ` × ${run.cycles}` : ""),
    outcome: outcomeOf(run, isUnderWay),
    started: `${dateText(run.startedAt)} (${timeZone})`,
    ended: run.ending && dateText(run.ending.time),
  };
  return el(
    "dl",
    {},
    ...Object.entries(facts).flatMap(([key, value]) => [el("dt", {}, text(key)), el("dd", {}, value ?? "—")]),
  );
}

export function reportOf(cell: string, run: RunRecord, isUnderWay: boolean): string {
  const title = [cell, run.program, run.isSimulated && text("simulated")].filter(Boolean).join(" · ");
  const deviations = deviationTexts(run);
  const { passed } = run.verdict;
  const heading = (key: string): HTMLElement => el("h2", {}, text(key));
  const temperatures = temperatureTables(run);
  const unjudged = (run.sensors ?? []).filter((sensor) => !isJudged(sensor));
  const unjudgedNames = [...groupBy(unjudged.map((sensor) => [sensor.device, sensor] as const)).values()].map(
    (sensors) => sensorsName(sensors),
  );
  const sign = passed ? "✓ " : isUnderWay && deviations.length === 0 ? "" : "⚠ ";
  const body = el(
    "body",
    {},
    el("h1", {}, title),
    run.isSimulated && el("p", "simulated", text("report.simulated")),
    el(
      "section",
      `verdict ${passed ? "met" : ""}`,
      el("strong", {}, sign + (deviations.length > 0 ? text("report.notMet") : verdictText(run))),
      deviations.length > 0 && el("ul", {}, ...deviations.map((each) => el("li", {}, each))),
      ...pauseNotes(run),
      unjudged.length > 0 && el("div", {}, text("report.notCompared", { sensors: unjudgedNames.join("; ") })),
    ),
    factList(run, isUnderWay),
    plotOf(run),
    stepTable(run.steps, run.unit),
    ...(run.sensors ? temperatures : [stepEventTable(run)]),
    unjudged.length > 0 && el("small", {}, text("report.unjudged")),
    heading("report.events"),
    eventTable(run),
    !run.isSimulated &&
      el(
        "footer",
        {},
        ...["releasedBy", "date", "signature"].map((key) => el("span", {}, text(`report.${key}`))),
      ),
  );
  const charset = el("meta");
  charset.setAttribute("charset", "utf-8");
  const head = el("head", {}, charset, el("title", {}, title), el("style", {}, style));
  return `<!doctype html>\n${el("html", { lang: language }, head, body).outerHTML}`;
}
