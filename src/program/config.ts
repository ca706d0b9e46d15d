import { messageOf, quote, ThermobusError } from "../common/errors";
import {
  advanced,
  booleanField,
  choiceField,
  numberField,
  readField,
  readFields,
  textField,
  type Field,
  type RawConfig,
  type Settings,
} from "../common/fields";
import { isBlank, isPlainObject, looseName, looseNumber } from "../common/loose-values";
import type { Position } from "./run";
import { nameField, quantityField, repeatField, stepsField, type Step } from "./steps";

const HOUR_MS = 3_600_000;
const MONTH_MS = 30 * 24 * HOUR_MS;
const MAX_NAMES = 64;
const MAX_LABEL_LENGTH = 200;
export const MAX_RECIPES = 50;

/** Makes a number field optional. Its value is null when the field is blank. */
function optional(field: Field<number>): Field<number | null> {
  return { ...field, fallback: null };
}

/** A field for point names. It takes one name, a list of names, or names separated by commas. */
function namesField(fallback: string): Field<string[]> {
  return {
    control: { kind: "text" },
    fallback: [fallback],
    parse(raw) {
      const given: unknown[] = Array.isArray(raw) ? raw : textField().parse(raw).split(",");
      const names = given.filter((name) => !isBlank(name)).map((name) => textField().parse(name));
      if (names.length === 0 || names.length > MAX_NAMES)
        throw new Error(`must name 1 to ${MAX_NAMES} points`);
      return [...new Set(names)];
    },
  };
}

/** The `safeValue` that gives each zone its own `safe` value for the point. */
export const ZONES = "zones";

const safeValueField: Field<number | typeof ZONES | null> = {
  control: { kind: "text" },
  fallback: null,
  parse(raw) {
    if (looseName(raw, [ZONES])) return ZONES;
    if (looseNumber(raw) === undefined) throw new Error(`must be a number or "${ZONES}", not ${quote(raw)}`);
    return quantityField.parse(raw);
  },
};

export const programFields = {
  point: namesField("setpoint"),
  measured: namesField("temperature"),
  band: numberField({ min: 0, max: 1e9, fractions: true, fallback: 2 }),
  safeValue: safeValueField,
  maxPause: optional(numberField({ min: 0, max: MONTH_MS, unit: "ms" })),
  repeat: repeatField,
  readZones: advanced(booleanField(false)),
  onFault: advanced(choiceField("pause", "safe")),
  onTrip: advanced(choiceField("stop", "pause")),
  writeInterval: advanced(numberField({ min: 0, max: HOUR_MS, fallback: 10_000, unit: "ms" })),
  holdback: advanced(optional(numberField({ min: 0.000001, max: 1e9, fractions: true }))),
  maxWait: advanced(optional(numberField({ min: 1, max: MONTH_MS, unit: "ms" }))),
  stallTime: advanced(optional(numberField({ min: 1, max: MONTH_MS, unit: "ms" }))),
  resumeWithin: advanced(numberField({ min: 0, max: MONTH_MS, fallback: 0, unit: "ms" })),
  readingTimeout: advanced(numberField({ min: 100, max: HOUR_MS, fallback: 15_000, unit: "ms" })),
  resolution: advanced(optional(numberField({ min: 0.000001, max: 1e9, fractions: true }))),
  store: advanced(textField("")),
};

export interface Recipe {
  name: string;
  steps: Step[];
  repeat?: number;
}

function readRecipe(raw: unknown): Recipe {
  if (!isPlainObject(raw)) throw new Error(`must have a name and steps, not ${quote(raw)}`);
  const unknownKey = Object.keys(raw).find((key) => !["name", "steps", "repeat"].includes(key));
  if (unknownKey !== undefined) throw new Error(`${quote(unknownKey)} is not one of name, steps and repeat`);
  const recipe = {
    name: readField("name", nameField, raw.name),
    steps: readField("steps", stepsField, raw.steps),
  };
  if (recipe.steps.length === 0) throw new Error("it has no steps");
  return isBlank(raw.repeat) ? recipe : { ...recipe, repeat: readField("repeat", repeatField, raw.repeat) };
}

/** Converts the short form of recipes, `{ name: steps }`, to the list `[{ name, steps }]`. */
export function recipeList(raw: unknown): unknown {
  if (!isPlainObject(raw)) return raw;
  return Object.entries(raw).map(([name, steps]) =>
    isPlainObject(steps) ? { name, ...steps } : { name, steps },
  );
}

export const recipesField: Field<Recipe[]> = {
  control: { kind: "text" },
  fallback: [],
  parse(raw) {
    const list = recipeList(raw);
    if (!Array.isArray(list) || list.length > MAX_RECIPES)
      throw new Error(`must be a list of at most ${MAX_RECIPES} recipes`);
    const names = new Set<string>();
    return list.map((each, index) => {
      try {
        const recipe = readRecipe(each);
        if (names.size === names.add(recipe.name).size)
          throw new Error(`the name ${quote(recipe.name)} is used twice`);
        return recipe;
      } catch (error) {
        throw new Error(`number ${index + 1}: ${messageOf(error)}`, { cause: error });
      }
    });
  },
};

/** The resolution of a ramp when the step size of the written point is not known. */
export const DEFAULT_RESOLUTION = 0.1;

export interface ProgramConfig extends Settings<typeof programFields> {
  steps: Step[];
  recipes: Recipe[];
}

export function readProgramConfig(raw: RawConfig): ProgramConfig {
  return readFields({ ...programFields, steps: stepsField, recipes: recipesField }, raw);
}

/** A text that is only kept and shown. Flows may use its property for something else, so it never fails a start. */
export function labelOf(raw: unknown): string | undefined {
  const text = typeof raw === "string" || typeof raw === "number" ? String(raw).trim() : "";
  return text === "" ? undefined : text.slice(0, MAX_LABEL_LENGTH);
}

export type StartRequest = Partial<Record<"steps" | "recipe" | "repeat" | "startStep" | "lot", unknown>>;

/** Returns the run that a `start` asks for: with its own steps, with a recipe, or with the node's steps. */
export function newRun(config: ProgramConfig, asked: StartRequest): Position {
  try {
    const names = config.recipes.map(({ name }) => name);
    const name = looseName(labelOf(asked.recipe), names);
    const recipe = config.recipes.find((each) => each.name === name);
    if (recipe && asked.steps !== undefined) throw new Error("give msg.recipe or msg.steps, not both");
    if (!recipe && !isBlank(asked.recipe) && asked.steps === undefined)
      throw new Error(
        `there is no recipe ${quote(asked.recipe)}. The node has ${names.join(", ") || "none"}`,
      );
    const steps =
      asked.steps === undefined ? (recipe ?? config).steps : readField("msg.steps", stepsField, asked.steps);
    if (steps.length === 0)
      throw new Error(
        "there are no steps. Add some in the node, or name a recipe, or send them in msg.steps",
      );
    const startStep = numberField({ min: 1, max: steps.length, fallback: 1 });
    return {
      steps,
      recipe: name ?? labelOf(asked.recipe),
      lot: labelOf(asked.lot),
      cycles: readField(
        "msg.repeat",
        { ...repeatField, fallback: recipe?.repeat ?? config.repeat },
        asked.repeat,
      ),
      index: readField("msg.startStep", startStep, asked.startStep) - 1,
      cycle: 0,
      held: 0,
    };
  } catch (error) {
    throw new ThermobusError("INVALID_VALUE", messageOf(error));
  }
}
