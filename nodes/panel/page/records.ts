import { messageOf } from "../../../src/errors";
import type { JournalEntry } from "../../../src/records/journal";
import type { RunSummary } from "../../../src/records/run-types";
import { cells, el } from "../../editor/dom";
import type { Connection } from "./connection";
import { button, card, Feedback, openDialog, Widgets } from "./parts";
import { Refresher } from "./refresher";
import { inBandText, outcomeOf, reportOf, table } from "./report";
import { save, saveCsv } from "./save";
import { dateText, text } from "./words";

const REFRESH_INTERVAL = 60_000;
const FIRST_RUNS = 5;
const MORE_RUNS = 20;

/** The list of runs, and the way to the journal. */
export class Records {
  readonly element = card(
    text("record"),
    button(text("journal"), () => void this.feedback.follow(this.openJournal())),
  );
  private readonly feedback = new Feedback();
  private readonly none = el("p", "quiet");
  private readonly more = button(text("older"), () => {
    this.count += MORE_RUNS;
    this.runs.hurry();
    this.show();
  });
  private readonly runs = new Refresher<RunSummary[]>(() => this.list());
  private readonly rows = new Widgets(el("ul"), (run: RunSummary & { isUnderWay: boolean }) => ({
    element: this.row(run, run.isUnderWay),
  }));
  private count = FIRST_RUNS;
  private stage = "";

  constructor(private readonly connection: Connection) {
    this.more.hidden = true;
    this.element.classList.add("runs");
    this.element.append(this.feedback.element, this.none, this.rows.element, this.more);
  }

  show(): void {
    const { connection, runs, count } = this;
    if (!connection.state) return;
    const stage = connection.state.programs.map(({ run, state }) => [run, state]).join();
    if (stage !== this.stage) runs.hurry();
    this.stage = stage;
    runs.want("runs", REFRESH_INTERVAL, () => connection.query("runs", { count }));
  }

  private list(): void {
    const { value = [], problem } = this.runs;
    const underWay = this.connection.state?.programs.map(({ run }) => run) ?? [];
    this.rows.show(value.map((run) => ({ ...run, isUnderWay: underWay.includes(run.id) })));
    this.none.textContent = problem ? `⚠ ${messageOf(problem)}` : value.length > 0 ? "" : text("noRuns");
    this.more.hidden = value.length < this.count;
  }

  private row(run: RunSummary, isUnderWay: boolean): HTMLElement {
    const { connection, feedback } = this;
    const name = `${run.program} ${run.id.slice(0, 19)}Z`;
    const report = async (): Promise<void> => {
      const record = await connection.query("run", { run: run.id });
      save(`${name}.html`, "text/html", [reportOf(connection.state?.layout.name ?? "", record, isUnderWay)]);
    };
    const facts = [dateText(run.startedAt), `${text("inBand")} ${inBandText(run)}`];
    return el(
      "li",
      {},
      el(
        "div",
        {},
        el(
          "strong",
          {},
          `${[run.program, run.recipe].filter(Boolean).join(" · ")}: ${outcomeOf(run, isUnderWay)}`,
        ),
        el("small", {}, facts.join(" · ")),
      ),
      button("CSV", () => void feedback.follow(saveCsv(connection, name, { of: "run", run: run.id }))),
      button(text("report"), () => void feedback.follow(report())),
    );
  }

  private async openJournal(): Promise<void> {
    const { connection } = this;
    const feedback = new Feedback();
    const line = ({ time, kind, text: said, by }: JournalEntry): HTMLElement =>
      cells(dateText(time), text(`events.${kind}`), said, by);
    const entries = table(
      [text("time"), text("event"), "", text("by")],
      (await connection.query("journal", {})).map(line),
    );
    const download = button(
      text("wholeJournal"),
      () => void feedback.follow(saveCsv(connection, "journal", { of: "journal" })),
    );
    openDialog(
      this.element,
      text("journal"),
      el("div", "tools", download),
      feedback.element,
      el("div", "scroll", entries),
    );
  }
}
