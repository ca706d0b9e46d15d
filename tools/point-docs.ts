/** Generates the point tables in docs/instruments/. Each page has two markers, and the tables go between them. */
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { format } from "prettier";
import { DEFAULT_LANGUAGE, loadStrings } from "../nodes/catalog-files";
import type { RawConfig } from "../src/common/fields";
import { models } from "../src/maps/models";
import type { Model } from "../src/maps/register-map";
import { ROOT } from "./paths";
import { pointRows, variantTitle } from "./point-rows";

const GENERATED = /(<!-- points: npm run docs -->)[^]*(<!-- end of points -->)/;
const strings = loadStrings(join(ROOT, "locales", DEFAULT_LANGUAGE, "strings.json"));

function table(headings: string[], rows: string[][]): string {
  return [headings, headings.map(() => "-"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n");
}

function pointTable(model: Model, options: RawConfig): string {
  const rows = pointRows(strings, model, options).map(({ name, label, range, unit, access, codes, pace }) => [
    `\`${name}\``,
    label,
    codes.length > 0 ? "codes, below" : range,
    unit,
    access,
    pace ?? "",
  ]);
  const title = variantTitle(model, options);
  return (
    (title ? `With \`${title}\`:\n\n` : "") +
    table(["Point", "Meaning", "Values", "Unit", "Access", "Read as"], rows)
  );
}

function codeTable(model: Model): string[] {
  const codes = new Map(
    model.variants.flatMap((options) => pointRows(strings, model, options)).flatMap(({ codes }) => codes),
  );
  const rows = [...codes].map(([code, meaning]) => [`\`${code}\``, meaning]);
  return rows.length > 0 ? [table(["Code", "Meaning"], rows)] : [];
}

async function pageOf(model: Model): Promise<{ path: string; text: string }> {
  const path = join(ROOT, "docs", "instruments", `${model.type}.md`);
  if (!existsSync(path)) throw new Error(`${path} is missing. Copy the page of another instrument`);
  const page = readFileSync(path, "utf8");
  if (!GENERATED.test(page)) throw new Error(`${path} lacks the two markers ${GENERATED.source}`);
  const tables = [...model.variants.map((options) => pointTable(model, options)), ...codeTable(model)].join(
    "\n\n",
  );
  const text = page.replace(GENERATED, (_, start: string, end: string) => `${start}\n\n${tables}\n\n${end}`);
  return { path, text: await format(text, { parser: "markdown" }) };
}

/** Each instrument's page, with its tables brought up to date. */
export function instrumentPages(): Promise<{ path: string; text: string }[]> {
  return Promise.all(models.filter(({ variants }) => variants.length > 0).map(pageOf));
}
