import { messageOf } from "../../../src/common/errors";
import type { JournalEntry } from "../../../src/records/journal";
import type { RunSummary } from "../../../src/records/run-types";
import { rowOfCells, el } from "../../editor/dom";
import type { Connection } from "./connection";
import { CachedQuery } from "./cached-query";
import { openDialog } from "./dialog";
import { reportOf } from "./report/report";
import { outcomeOf, verdictText } from "./report/verdict";
import { save, saveCsv } from "./save";
import { table } from "./tables";
import { dateText, lotText, text } from "./texts";
import { button, card, Feedback, Widgets } from "./widgets";

const REFRESH_INTERVAL_MS = 60_000;
const INITIAL_RUN_COUNT = 5;
const RUN_COUNT_STEP = 20;

/** The card that lists the recorded runs, with a button that opens the journal. */
export class RecordCard {
  readonly element = card(
    text("record"),
    button(text("journal"), () => void this.feedback.track(this.openJournal())),
  );
  private readonly feedback = new Feedback();
  private readonly emptyNotice = el("p", "quiet");
  private readonly olderButton = button(text("older"), () => {
    this.count += RUN_COUNT_STEP;
    this.runs.invalidate();
    this.show();
  });
  private readonly runs = new CachedQuery<RunSummary[]>(() => this.list());
  private readonly rows = new Widgets(el("ul"), (run: RunSummary & { isUnderWay: boolean }) => ({
    element: this.row(run, run.isUnderWay),
  }));
  private count = INITIAL_RUN_COUNT;
  private programStates = "";

  constructor(private readonly connection: Connection) {
    this.olderButton.hidden = true;
    this.element.classList.add("runs");
    this.element.append(this.feedback.element, this.emptyNotice, this.rows.element, this.olderButton);
  }

  show(): void {
    const { connection, runs, count } = this;
    if (!connection.state) return;
    const programStates = connection.state.programs.map(({ run, state }) => [run, state]).join();
    if (programStates !== this.programStates) runs.invalidate();
    this.programStates = programStates;
    runs.refreshIfDue("runs", REFRESH_INTERVAL_MS, () => connection.query("runs", { count }));
  }

  private list(): void {
    const { value = [], problem } = this.runs;
    const underWay = this.connection.state?.programs.map(({ run }) => run) ?? [];
    this.rows.show(value.map((run) => ({ ...run, isUnderWay: underWay.includes(run.id) })));
    this.emptyNotice.textContent = problem
      ? `⚠ ${messageOf(problem)}`
      : value.length > 0
        ? ""
        : text("noRuns");
    this.olderButton.hidden = value.length < this.count;
  }

  private row(run: RunSummary, isUnderWay: boolean): HTMLElement {
    const { connection, feedback } = this;
    const startedAt = new Date(
      run.startedAt - new Date(run.startedAt).getTimezoneOffset() * 60_000,
    ).toISOString();
    const simulated = run.isSimulated && text("simulated");
    const hasDeviations = run.verdict.finding === "deviations";
    const name = [
      simulated,
      run.program,
      run.lot,
      startedAt.slice(0, 10),
      startedAt.slice(11, 16).replace(":", ""),
    ]
      .filter(Boolean)
      .join(" ");
    const report = async (): Promise<void> => {
      const record = await connection.query("run", { run: run.id });
      save(`${name}.html`, "text/html", [reportOf(connection.state?.layout.name ?? "", record, isUnderWay)]);
    };
    const facts = [dateText(run.startedAt), lotText(run.lot)];
    return el(
      "li",
      {},
      el(
        "div",
        {},
        el(
          "strong",
          {},
          `${[simulated, run.program, run.recipe].filter(Boolean).join(" · ")}: ${outcomeOf(run, isUnderWay)}`,
        ),
        el("small", hasDeviations ? "bad" : "", `${hasDeviations ? "⚠ " : ""}${verdictText(run)}`),
        el("small", {}, facts.filter(Boolean).join(" · ")),
      ),
      button("CSV", () => void feedback.track(saveCsv(connection, name, { of: "run", run: run.id }))),
      button(text("report.title"), () => void feedback.track(report())),
    );
  }

  private async openJournal(): Promise<void> {
    const { connection } = this;
    const feedback = new Feedback();
    const line = ({ time, kind, text: message, by }: JournalEntry): HTMLElement =>
      rowOfCells(dateText(time), text(`events.${kind}`), message, by);
    const entries = table(
      [text("time"), text("event"), "", text("by")],
      (await connection.query("journal", {})).map(line),
    );
    const download = button(
      text("wholeJournal"),
      () => void feedback.track(saveCsv(connection, "journal", { of: "journal" })),
    );
    openDialog(
      this.element,
      text("journal"),
      el("div", "tools", download, el("small", {}, text("journalHint"))),
      feedback.element,
      el("div", "scroll", entries),
    );
  }
}
