import type { Reading } from "../../../src/device/reading";
import { messageOf } from "../../../src/common/errors";
import type { LiveValues } from "../../admin/reports";
import { whileVisible } from "../api";
import { button, el, notice } from "../dom";
import type { Form } from "../form/form";
import { text } from "../strings";
import type { DeployedNode } from "./deployed-node";
import { readOnce } from "./read-once";

const REFRESH_INTERVAL_MS = 1000;

/** Builds the Test button, and shows the deployed node's values for as long as the form matches that node. */
export function liveBar(
  form: Form,
  deployed: DeployedNode,
  besideTest: HTMLElement,
  show: (reading: Reading | undefined) => void,
): HTMLElement {
  const source = notice("hint");
  const failure = notice("problem");
  /** The form's identity when the shown test values were read. */
  let testedIdentity: string | undefined;

  const display = (key: string, { reading, problem, isSimulated }: Partial<LiveValues> = {}): void => {
    source.textContent = problem
      ? ""
      : (isSimulated ? `${text("status.simulated")} · ` : "") + text(`device.values.${key}`);
    failure.textContent = problem ?? "";
    show(reading);
  };

  const test = async (): Promise<void> => {
    const { config } = form;
    const identity = (testedIdentity = deployed.identityOf(config));
    display("testing");
    const result = await readOnce(config).catch((error: unknown) => ({ problem: messageOf(error) }));
    if (testedIdentity === identity) display("tested", result);
  };

  form.changed.on((config) => {
    if (testedIdentity !== undefined && testedIdentity !== deployed.identityOf(config))
      testedIdentity = undefined;
    if (testedIdentity === undefined && !deployed.matchesForm) display("none");
  });
  const bar = el(
    "div",
    "thermobus-bar",
    button(text("device.test"), "bolt", () => void test()),
    besideTest,
    source,
    failure,
  );
  const matchesForm = (): boolean => deployed.matchesForm;
  let refreshes = 0;
  const refresh = async (): Promise<void> => {
    if (!matchesForm()) return;
    const refreshNumber = ++refreshes;
    const values = await deployed.values();
    if (refreshNumber !== refreshes || !matchesForm()) return;
    if (testedIdentity === undefined) display(values?.reading ? "live" : "none", values);
  };
  deployed.written.on(() => {
    testedIdentity = undefined;
    void refresh();
  });
  whileVisible(bar, REFRESH_INTERVAL_MS, refresh);
  return bar;
}
