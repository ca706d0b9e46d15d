import { messageOf } from "../../../src/errors";
import type { RawRow } from "../../../src/maps/rows/row";
import { api, ApiError } from "../api";
import { button, download, el } from "../dom";
import { text } from "../strings";

/** Import and export of a row table, and the place where their questions and errors show. */
export function fileButtons(
  rows: () => RawRow[],
  replace: (rows: RawRow[]) => void,
): { buttons: HTMLElement[]; feedback: HTMLElement } {
  const feedback = el("div", { role: "status" });
  const complain = (error: unknown): void =>
    feedback.replaceChildren(el("div", "thermobus-problem", messageOf(error)));

  const ask = (file: File, question: string): void => {
    const answers = ["reference", "plain"].map((answer) =>
      button(text(`rows.addresses.${answer}`), "check", () => void load(file, answer)),
    );
    feedback.replaceChildren(
      el("div", "thermobus-warning", question),
      el("div", "thermobus-bar", ...answers),
    );
    answers[0]?.focus();
  };

  const load = async (file: File, addresses = ""): Promise<void> => {
    try {
      const { rows: imported, warnings = [] } = await api<{ rows: RawRow[]; warnings?: string[] }>(
        "POST",
        `maps/parse?addresses=${addresses}`,
        file,
      );
      replace(imported);
      const summary = el(
        "div",
        "thermobus-hint",
        text("rows.imported", { count: imported.length, file: file.name }),
      );
      feedback.replaceChildren(
        summary,
        ...warnings.map((warning) => el("div", "thermobus-warning", warning)),
      );
    } catch (error) {
      if (error instanceof ApiError && error.ask) ask(file, error.message);
      else complain(error);
    }
  };

  const save = async (format: string): Promise<void> => {
    const file = await api<{ text: string }>("POST", "maps/export", { rows: rows(), format });
    feedback.replaceChildren();
    download(`register-map.${format}`, file.text);
  };

  const picker = el("input", { type: "file", accept: ".csv,.tsv,.txt,.json", hidden: true });
  picker.onchange = () => {
    const file = picker.files?.[0];
    if (file) void load(file);
    picker.value = "";
  };
  const exports = ["csv", "json"].map((format) =>
    button(format.toUpperCase(), "download", () => void save(format).catch(complain)),
  );
  for (const each of exports) each.title = text("rows.export");
  return {
    buttons: [picker, button(text("rows.import"), "upload", () => picker.click()), ...exports],
    feedback,
  };
}
