import { recordFields } from "../../src/cell/config";
import type { Fields } from "../../src/common/fields";
import { panelFields } from "../panel/config";
import { CLASSIC_TEMPLATE, DASHBOARDS, FLOWFUSE_TEMPLATE } from "../panel/dashboards";
import { el, collapsible } from "./dom";
import { definitionOf, flowNode, initialValues, type NodeSpec } from "./form/definition";
import { text } from "./strings";

function spec(scope: string, fields: Fields = {}, more: () => HTMLElement[] = () => []): NodeSpec {
  return {
    scope,
    initial: initialValues(fields),
    fieldsFor: () => fields,
    build: (form) =>
      form.show(el("p", "thermobus-hint", text(`${scope}.hint`)), ...form.rows(fields), ...more()),
    label: () => text(`${scope}.palette`),
  };
}

/** Shows the code to copy into a dashboard template node that the user adds by hand. */
function templates(): HTMLElement[] {
  const texts = {
    [DASHBOARDS.flowfuse.module]: FLOWFUSE_TEMPLATE,
    [DASHBOARDS.classic.module]: CLASSIC_TEMPLATE,
  };
  return Object.entries(texts).map(([module, value]) => {
    const area = el("textarea", {
      className: "thermobus-template",
      value,
      readOnly: true,
      rows: 10,
      ariaLabel: module,
    });
    area.onfocus = () => area.select();
    return collapsible(module, false, el("div", "thermobus-hint", text("panel.templateHint")), area);
  });
}

export function cellDefinition(): NodeDefinition {
  return definitionOf(spec("cell", recordFields));
}

export function supervisorDefinition(): NodeDefinition {
  return flowNode(
    { ...spec("supervisor"), cell: "needed" },
    { input: "supervisor", outputs: ["cellState", "alarms"] },
  );
}

export function panelDefinition(): NodeDefinition {
  return flowNode(
    { ...spec("panel", panelFields, templates), initial: { horn: true }, cell: "needed" },
    { input: "panel", outputs: ["page"] },
  );
}
