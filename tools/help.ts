import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Strings } from "../nodes/catalog";
import type { RawConfig } from "../src/common/fields";
import { custom } from "../src/maps/instruments/custom";
import { findModel } from "../src/maps/models";
import type { Model } from "../src/maps/register-map";
import { ROOT } from "./paths";
import { pointRows, variantTitle } from "./point-rows";

function escape(text: string): string {
  return text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** Turns a text of the catalog into HTML. Backticks mark code. */
function paragraph(text: string | undefined): string {
  return text ? `<p>${escape(text).replace(/`([^`]+)`/g, "<code>$1</code>")}</p>` : "";
}

/** The table of a model's points. It has only two columns, because the help sidebar is narrow. */
function pointTable(strings: Strings, model: Model, options: RawConfig): string {
  const rows = pointRows(strings, model, options).map(({ name, label, unit, range, access }) => {
    const facts = [`${range} ${unit}`.trim(), access].filter(Boolean).join(" · ");
    return `<tr><td><code>${name}</code></td><td>${escape(label)}<br><small>${escape(facts)}</small></td></tr>`;
  });
  const title = variantTitle(model, options);
  return `${title ? `<h4>${title}</h4>` : ""}<table class="thermobus-help-points">\n${rows.join("\n")}\n</table>`;
}

function readPage(language: string, name: string): string {
  return readFileSync(join(ROOT, "locales", language, "help", `${name}.html`), "utf8");
}

function deviceHelp(language: string, strings: Strings, model: Model): string {
  const parts: Record<string, string> = {
    about: paragraph(strings.text(`models.${model.type}.about`)),
    map: model === custom ? readPage(language, "register-map") : "",
    points:
      model.variants.map((options) => pointTable(strings, model, options)).join("\n") +
      paragraph(strings.optional(`models.${model.type}.notes`)),
    sample: `<pre>${escape(JSON.stringify({ payload: model.sampleWrite }, undefined, 2))}</pre>`,
  };
  return readPage(language, "device").replace(
    /<!-- (\w+) -->/g,
    (whole, name: string) => parts[name] ?? whole,
  );
}

/** One node's help in one language. All device nodes share a page, filled in from their models. */
export function helpFor(type: string, language: string, strings: Strings): string {
  const model = findModel(type);
  const page = model
    ? deviceHelp(language, strings, model)
    : readPage(language, type.replace("thermobus-", ""));
  return `<script type="text/html" data-help-name="${type}">\n${page}</script>\n`;
}
