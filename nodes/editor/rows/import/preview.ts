/** Shows the rows and the questions of an import. The map does not change until the user accepts. */
import { messageOf } from "../../../../src/common/errors";
import type { Answers, Corrections, Inspection, Question } from "../../../../src/maps/inspect/report";
import { isRead, type MapRow } from "../../../../src/maps/rows/map-row";
import { MAX_ROWS } from "../../../../src/maps/rows/row";
import { api, ApiError } from "../../api";
import { button, el, stopChangeEvents, notice } from "../../dom";
import { text } from "../../strings";
import { CellEditor } from "./cell-editor";
import { EntryTable } from "./entry-table";
import { InspectionDetails } from "./inspection-details";
import { choiceLabel, QuestionList, topicOf } from "./question-list";
import { readLive, tryChoices, type ReadRows, type TrialResult } from "./trials";

interface PreviewSpec {
  file: Blob;
  title: string;
  /** How many rows the table has now. */
  existingRows: number;
  readRows: ReadRows;
  accept(rows: MapRow[], isAdded: boolean): void;
  close(): void;
}

const MAX_PREFERRED_ROWS = 100;
const MAX_TRIAL_ROWS = 3;
/** The corrections are sent in the URL, and web servers limit its length. */
const MAX_CORRECTIONS_LENGTH = 6000;

export class Preview {
  readonly element = el("div", { className: "thermobus-preview", tabIndex: -1 });
  private readonly problem = notice("problem");
  private readonly warning = notice("warning");
  private readonly progress = notice("hint");
  private readonly summary = notice("hint");
  private readonly questions = new QuestionList((id, choice) => this.answer({ [id]: choice }));
  private readonly entries = new EntryTable(
    () => this.showButtons(),
    (row) => this.openCells(row),
  );
  private readonly cells = new CellEditor((row, cells) => this.correct(row, cells));
  private readonly details = new InspectionDetails(
    (column, role) => this.assign(column, role),
    (row) => this.openCells(row),
  );
  private readonly tryButton = button(text("import.try"), "bolt", () => void this.runTrials());
  private readonly replaceButton = button(text("import.accept"), "check", () => this.accept(false));
  private readonly addButton = button(text("import.add"), "plus", () => this.accept(true));
  private readonly tried = new Map<string, Map<string, TrialResult>>();
  private answers: Answers = {};
  private corrections: Corrections = {};
  /** The latest inspection. Undefined until the inspection for the present answers has arrived. */
  private inspection: Inspection | undefined;
  private isTrying = false;
  /** Increases with each answer and each trial run, so that the results of earlier requests are discarded. */
  private generation = 0;

  constructor(private readonly spec: PreviewSpec) {
    stopChangeEvents(this.element);
    if (spec.existingRows > 0)
      this.replaceButton.lastChild?.replaceWith(` ${text("import.replace", { count: spec.existingRows })}`);
    this.addButton.hidden = spec.existingRows === 0;
    this.tryButton.hidden = this.entries.element.hidden = true;
    this.element.append(
      el("b", {}, text("import.title", { file: spec.title })),
      this.problem,
      this.warning,
      this.details.columns,
      this.questions.element,
      el("div", "thermobus-bar", this.tryButton, this.progress),
      this.entries.element,
      this.cells.element,
      this.details.notes,
      this.details.skipped,
      el(
        "div",
        "thermobus-bar",
        this.replaceButton,
        this.addButton,
        button(text("import.cancel"), "times", () => spec.close()),
        this.summary,
      ),
    );
    this.answer({});
  }

  private inspect(answers: Answers, tryRows?: number[]): Promise<Inspection> {
    const query = new URLSearchParams({
      answers: JSON.stringify(answers),
      corrections: JSON.stringify(this.corrections),
      ...(tryRows && { try: tryRows.join() }),
    });
    return api<Inspection>("POST", `maps/inspect?${query.toString()}`, this.spec.file);
  }

  /** Assigns a role to a column. Only one column can have a role, so the role is removed from any other column. */
  private assign(column: number, role: string): void {
    const holders = Object.keys(this.answers).filter(
      (id) => id.startsWith("column:") && this.answers[id] === role && role !== "ignore",
    );
    this.answer({ ...Object.fromEntries(holders.map((id) => [id, ""])), [`column:${column}`]: role });
  }

  private openCells(row: number): void {
    if (this.inspection) this.cells.open(row, this.inspection, this.corrections[row]);
  }

  private correct(row: number, cells: Corrections[string] | undefined): void {
    const others = Object.entries(this.corrections).filter(([other]) => other !== String(row));
    const corrections = { ...Object.fromEntries(others), ...(cells && { [row]: cells }) };
    if (encodeURIComponent(JSON.stringify(corrections)).length > MAX_CORRECTIONS_LENGTH) {
      this.problem.textContent = text("import.tooManyCorrections");
      return;
    }
    this.corrections = corrections;
    this.answer({});
  }

  private answer(given: Answers): void {
    // Choosing a sheet clears the other answers and the corrections, which apply only to the previous sheet.
    if ("sheet" in given) {
      this.corrections = {};
      this.cells.close();
    }
    const kept = "sheet" in given ? {} : this.answers;
    this.answers = Object.fromEntries(Object.entries({ ...kept, ...given }).filter(([, choice]) => choice));
    const generation = ++this.generation;
    this.inspection = undefined;
    this.tried.clear();
    this.progress.textContent = text("import.reading");
    this.showButtons();
    this.inspect(this.answers).then(
      (inspection) => generation === this.generation && this.show(inspection),
      (error: unknown) => generation === this.generation && this.fail(error),
    );
  }

  private fail(error: unknown): void {
    this.progress.textContent = "";
    const isNoTable = error instanceof ApiError && error.code === "NO_TABLE";
    this.problem.textContent = isNoTable ? text("import.noTable") : messageOf(error);
  }

  private show(inspection: Inspection): void {
    this.inspection = inspection;
    this.problem.textContent = this.progress.textContent = "";
    const isNoTable = inspection.skipped.length > inspection.entries.length;
    this.warning.textContent = isNoTable ? text("import.mostlySkipped") : "";
    this.tryButton.hidden = inspection.entries.length === 0;
    this.entries.show(inspection);
    this.details.show(inspection);
    this.showQuestions();
    this.showButtons();
    if (this.isTrying) void this.runTrials();
  }

  private showQuestions(): void {
    const { questions = [], answered = [], columns = [] } = this.inspection ?? {};
    // A reference includes its table, so the table question is hidden until the base question is answered.
    const mayBeReference = questions.some(
      ({ id, choices }) => id === "base" && choices.includes("reference"),
    );
    const open = questions.filter(({ id }) => id !== "table" || !mayBeReference);
    this.questions.show([...answered, ...open], this.answers, columns, this.tried);
  }

  private showButtons(): void {
    const { chosen } = this.entries;
    const open = new Set(chosen.flatMap(({ waitsFor }) => waitsFor));
    const isReady = this.inspection !== undefined && chosen.length > 0 && open.size === 0;
    const isTooMany = chosen.length + this.spec.existingRows > MAX_ROWS;
    this.replaceButton.disabled = !isReady;
    this.addButton.disabled = !isReady || isTooMany;
    this.addButton.title = isTooMany ? text("import.tooMany", { count: MAX_ROWS }) : "";
    this.summary.textContent = this.inspection
      ? text(open.size > 0 ? "import.open" : "import.ticked", { count: chosen.length })
      : "";
  }

  private accept(isAdded: boolean): void {
    this.spec.accept(this.entries.chosenRows, isAdded);
  }

  /** Reads trial rows from the instrument. After the first call, the trials run again after each answer. */
  private async runTrials(): Promise<void> {
    if (!this.inspection) return;
    const generation = ++this.generation;
    const isCurrent = (): boolean => generation === this.generation && this.element.isConnected;
    this.isTrying = true;
    this.problem.textContent = "";
    this.progress.textContent = text("import.trying");
    try {
      const summary = await this.tryQuestions(isCurrent);
      if (isCurrent()) this.progress.textContent = summary;
    } catch (error) {
      this.isTrying = false;
      if (isCurrent()) this.fail(error);
    }
  }

  /** Tries the choices of each question, and resolves with a summary for the user. */
  private async tryQuestions(isCurrent: () => boolean): Promise<string> {
    const { chosen } = this.entries;
    const preferred = chosen.slice(0, MAX_PREFERRED_ROWS).map(({ row }) => row);
    const isRelevant = ({ id, trials }: Question): boolean =>
      trials !== undefined && (id in this.answers || chosen.some(({ waitsFor }) => waitsFor.includes(id)));
    const assumed: Record<string, string> = {};
    let done = new Set<string>();
    let inspection = await this.inspect(this.answers, preferred);
    for (;;) {
      const question = [...inspection.questions, ...inspection.answered].find(
        (each) => isRelevant(each) && !done.has(each.id),
      );
      if (!question) break;
      const { id, choices } = question;
      const results = new Map<string, TrialResult>();
      done.add(id);
      for await (const [choice, result] of tryChoices(question, this.spec.readRows)) {
        if (!isCurrent()) return "";
        this.tried.set(id, results.set(choice, result));
        this.showQuestions();
      }
      // The other questions are tried with the first choice for which the instrument returned values.
      const taken =
        id in this.answers || id in assumed
          ? undefined
          : choices.find((choice) => results.get(choice)?.hasValues);
      if (taken !== undefined) assumed[id] = taken;
      if (taken === undefined || taken === choices[0]) continue;
      inspection = await this.inspect({ ...this.answers, ...assumed }, preferred);
      done = new Set([id]);
    }
    if (done.size === 0) return this.tryRows();
    // The scale of one text changes no other question's trial.
    const list = Object.entries(assumed).flatMap(([id, choice]) =>
      id.startsWith("scaleText") ? [] : `${topicOf(id)}: ${choiceLabel(id, choice)}`,
    );
    return list.length > 1 ? text("import.assumed", { list: list.join("; ") }) : text("import.tried");
  }

  /** Reads the first rows when there is no question to try, so that the user can check the map. */
  private async tryRows(): Promise<string> {
    const rows = this.entries.chosenRows.filter(isRead).slice(0, MAX_TRIAL_ROWS);
    const parts: string[] = [];
    for (const row of rows) {
      const result = await readLive(row, this.inspection?.rows ?? [], this.spec.readRows);
      parts.push(`${row.name}: ${result.text}`);
      if (!result.hasValues) break;
    }
    return parts.join(" · ");
  }
}
