import type { Reading } from "../../../src/device/reading";
import { messageOf } from "../../../src/errors";
import type { RawConfig } from "../../../src/fields";
import type { Model } from "../../../src/maps/register-map";
import type { LiveValues } from "../../admin/reports";
import { api, whileVisible } from "../api";
import { busNode, busProperties } from "../bus-nodes";
import { button, el, notice } from "../dom";
import type { Form } from "../form/form";
import { text } from "../strings";

const REFRESH_INTERVAL = 1000;

/** The Test button, and the deployed node's values for as long as the form still describes that node. */
export function liveBar(
  form: Form,
  node: EditorNode,
  model: Model,
  show: (reading: Reading | undefined) => void,
): HTMLElement {
  const source = notice("hint");
  const failure = notice("problem");
  const identityOf = (config: RawConfig): string =>
    JSON.stringify(["bus", "address", "line", ...Object.keys(model.options)].map((name) => config[name]));
  let deployedAs: string | undefined;
  /** The settings that the values on show were read with. */
  let testedAs: string | undefined;
  const isLive = (): boolean =>
    !node.changed && testedAs === undefined && identityOf(form.config) === deployedAs;

  const display = (key: string, { reading, problem, isSimulated }: Partial<LiveValues> = {}): void => {
    source.textContent = problem
      ? ""
      : (isSimulated ? `${text("status.simulated")} · ` : "") + text(`device.values.${key}`);
    failure.textContent = problem ?? "";
    show(reading);
  };

  const test = async (): Promise<void> => {
    const { config } = form;
    const bus = busNode(config.bus);
    const identity = (testedAs = identityOf(config));
    display("testing");
    const result = bus
      ? await api<LiveValues>("POST", "test", { node: config, bus: busProperties(bus) }).catch(
          (error: unknown) => ({ problem: messageOf(error) }),
        )
      : { problem: text("device.chooseBus") };
    if (testedAs === identity) display("tested", result);
  };

  form.changed.on((config) => {
    deployedAs ??= identityOf(config);
    if (testedAs !== identityOf(config)) testedAs = undefined;
    if (testedAs === undefined && !isLive()) display("none");
  });
  const bar = el(
    "div",
    "thermobus-bar",
    button(text("device.test"), "bolt", () => void test()),
    source,
    failure,
  );
  whileVisible(bar, REFRESH_INTERVAL, async () => {
    if (!isLive()) return;
    const values = await api<LiveValues>("GET", `devices/${encodeURIComponent(node.id)}/values`).catch(
      () => undefined,
    );
    if (isLive()) display(values?.reading ? "live" : "none", values);
  });
  return bar;
}
