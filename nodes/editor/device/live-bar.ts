import type { Reading } from "../../../src/device/reading";
import { messageOf } from "../../../src/errors";
import type { LiveValues } from "../../admin/reports";
import { whileVisible } from "../api";
import { button, el, notice } from "../dom";
import type { Form } from "../form/form";
import { text } from "../strings";
import type { Deployed } from "./deployed";
import { readOnce } from "./trial";

const REFRESH_INTERVAL = 1000;

/** The Test button, and the deployed node's values for as long as the form still describes that node. */
export function liveBar(
  form: Form,
  deployed: Deployed,
  show: (reading: Reading | undefined) => void,
): HTMLElement {
  const source = notice("hint");
  const failure = notice("problem");
  /** The settings that the values on show were read with. */
  let testedAs: string | undefined;

  const display = (key: string, { reading, problem, isSimulated }: Partial<LiveValues> = {}): void => {
    source.textContent = problem
      ? ""
      : (isSimulated ? `${text("status.simulated")} · ` : "") + text(`device.values.${key}`);
    failure.textContent = problem ?? "";
    show(reading);
  };

  const test = async (): Promise<void> => {
    const { config } = form;
    const identity = (testedAs = deployed.identityOf(config));
    display("testing");
    const result = await readOnce(config).catch((error: unknown) => ({ problem: messageOf(error) }));
    if (testedAs === identity) display("tested", result);
  };

  form.changed.on((config) => {
    if (testedAs !== undefined && testedAs !== deployed.identityOf(config)) testedAs = undefined;
    if (testedAs === undefined && !deployed.isDescribed) display("none");
  });
  const bar = el(
    "div",
    "thermobus-bar",
    button(text("device.test"), "bolt", () => void test()),
    source,
    failure,
  );
  const isDescribed = (): boolean => deployed.isDescribed;
  let refreshes = 0;
  const refresh = async (): Promise<void> => {
    if (!isDescribed()) return;
    const own = ++refreshes;
    const values = await deployed.values();
    if (own !== refreshes || !isDescribed()) return;
    if (testedAs === undefined) display(values?.reading ? "live" : "none", values);
  };
  deployed.written.on(() => {
    testedAs = undefined;
    void refresh();
  });
  whileVisible(bar, REFRESH_INTERVAL, refresh);
  return bar;
}
