import type { Fields, RawConfig } from "../../../src/common/fields";
import { text } from "../strings";
import { problemWith } from "./checks";
import { currentConfig, Form, fieldText } from "./form";

export interface NodeSpec {
  /** The key prefix of the node type's strings in the catalog. */
  scope: string;
  /** The value that a new node gets for each property, except `name`, `bus` and `cell`. */
  initial: Record<string, unknown>;
  /** Returns the fields that apply to a node with these properties. */
  fieldsFor: (config: RawConfig) => Fields;
  build(form: Form, node: EditorNode): void;
  label(node: EditorNode): string;
  hasBus?: boolean;
  cell?: "optional" | "needed";
  /** Returns the id of the cell that a new node starts in. */
  initialCell?(): string;
}

export function initialValues(fields: Fields): Record<string, unknown> {
  return Object.fromEntries(Object.entries(fields).map(([name, { fallback }]) => [name, fallback ?? ""]));
}

function property(spec: NodeSpec, name: string, value: unknown): EditorProperty {
  return {
    value,
    // Node-RED treats the result as an error message only if the function has two parameters.
    // eslint-disable-next-line @typescript-eslint/no-unused-vars
    validate(candidate, _options) {
      const field = spec.fieldsFor(currentConfig(this))[name];
      if (!field || problemWith(name, field, candidate) === undefined) return true;
      // The message must not include the user's text, because Node-RED shows it as HTML.
      return text("form.invalid", { label: fieldText(spec.scope, name, "label") ?? name });
    },
  };
}

function cellProperty(spec: NodeSpec): EditorProperty {
  let fromSettings: unknown;
  return {
    // Node-RED reads this each time it makes a new node. Its `onadd` hook would also change imported nodes.
    get value() {
      return fromSettings ?? spec.initialCell?.() ?? "";
    },
    // Node-RED sets this if `nodeDefaults` in its settings names a cell.
    set value(id) {
      fromSettings = id;
    },
    type: "thermobus-cell",
    required: spec.cell === "needed",
  };
}

/** Builds the part of a node definition that all our nodes share. */
export function definitionOf(spec: NodeSpec): NodeDefinition {
  const properties = Object.entries(spec.initial).map(
    ([name, value]) => [name, property(spec, name, value)] as const,
  );
  const close = (shouldSave: boolean) =>
    function (this: EditorNode): void {
      Form.close(this, shouldSave);
    };
  return {
    defaults: {
      name: { value: "" },
      ...(spec.hasBus && { bus: { value: "", type: "thermobus-bus", required: true } }),
      ...(spec.cell && { cell: cellProperty(spec) }),
      ...Object.fromEntries(properties),
    },
    label() {
      return this.name?.trim() || spec.label(this);
    },
    labelStyle(this: EditorNode) {
      return this.name ? "node_label_italic" : "";
    },
    oneditprepare() {
      spec.build(new Form(this, spec.scope, spec.fieldsFor), this);
    },
    oneditsave: close(true),
    oneditcancel: close(false),
    oneditdelete: close(false),
  };
}

/** The catalog keys of the labels for a node's input and outputs. */
interface Ports {
  input: string;
  /** Absent for a node that labels its outputs itself. */
  outputs?: readonly string[];
}

/** Builds the definition of a flow node, which also has a palette label and port labels. */
export function flowNode(spec: NodeSpec, { input, outputs = [] }: Ports): NodeDefinition {
  return {
    ...definitionOf(spec),
    paletteLabel: () => text(`${spec.scope}.palette`),
    inputLabels: () => text(`ports.${input}`),
    outputLabels: (index: number) => text(`ports.${outputs[index] ?? ""}`),
  };
}
