import { monitorFields } from "../monitor-config";
import { flowNode, initialValues } from "./form/definition";
import { text } from "./strings";

export function monitorDefinition(): NodeDefinition {
  return flowNode(
    {
      scope: "monitor",
      hasBus: true,
      initial: initialValues(monitorFields),
      fieldsFor: () => monitorFields,
      build: (form) => form.show(...form.rows(monitorFields)),
      label: () => text("monitor.palette"),
    },
    { input: "monitor", outputs: ["figures", "frames"] },
  );
}
