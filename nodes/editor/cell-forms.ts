import { el } from "./dom";
import { definitionOf, flowNode, type NodeSpec } from "./form/definition";
import { text } from "./strings";

function spec(scope: string): NodeSpec {
  return {
    scope,
    initial: {},
    fieldsFor: () => ({}),
    build: (form) => form.show(el("div", "thermobus-hint", text(`${scope}.hint`))),
    label: () => text(`${scope}.palette`),
  };
}

export function cellDefinition(): NodeDefinition {
  return definitionOf(spec("cell"));
}

export function supervisorDefinition(): NodeDefinition {
  return flowNode(
    { ...spec("supervisor"), cell: "needed" },
    { input: "supervisor", outputs: ["cellState", "alarms"] },
  );
}
