import type { Node, NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import { outputsOf, pointTopic, type Output } from "../../src/device/outputs";
import { PointFeed, type PointState } from "../../src/device/read/point-feed";
import { isBlank } from "../../src/loose-values";
import type { Model } from "../../src/maps/register-map";
import { rememberOutput } from "./message-origin";
import type { Message, NodeConfig } from "./node-red";
import { siteOf } from "./site";
import { statusStrings } from "./status";
import { StatusFeed } from "./status-feed";
import { rememberWidgetMessage, type WidgetMessage } from "./widget-messages";
import { deliverAlongWires, nodesReachedFrom } from "./wires";

/**
 * These FlowFuse widgets ignore `enabled`. They would keep a lost value, or show 0 in its place, so their messages also
 * get `visible`.
 */
const WIDGETS_TO_HIDE = ["ui-gauge", "ui-text", "ui-progress"];

/** Why a node has no running device. `fault` goes to the point outputs, and `sentence` to the status output. */
interface Idle {
  fault: "misconfigured" | "stopped";
  sentence: string;
}

/** Sends on a device node's point outputs and status output. It tells the widgets too if the node cannot run. */
export class WidgetOutputs {
  private readonly outputs: Output[];
  private readonly subscriptions: (() => void)[] = [];
  private running: { points: PointFeed; status: StatusFeed } | undefined;
  private idle: Idle | undefined;
  private isRemoved = false;
  private sender: { type: string; name: string; address: unknown };
  private nodeTopic: string;
  private topics = new Map<string, string>();
  /** For each output, whether it leads to a widget that must be hidden. A deploy can change the wires. */
  private readonly hidesWidgets = new Map<number, boolean>();

  constructor(
    private readonly RED: NodeAPI,
    private readonly node: Node,
    model: Model,
    raw: NodeConfig,
  ) {
    this.outputs = outputsOf(raw);
    const name = raw.name || model.title;
    this.sender = { type: model.type, name, address: raw.address };
    this.nodeTopic = typeof raw.topic === "string" && !isBlank(raw.topic) ? raw.topic : name;
    if (!this.isUsed) return;
    const { deployEnded, devices } = siteOf(RED);
    this.subscriptions.push(
      deployEnded.on(() => this.sendAgain()),
      devices.stopping.on((stopping) => stopping.isRemoved(node.id) && this.stopAfterDeploy()),
    );
  }

  private get isUsed(): boolean {
    return this.outputs.some(({ kind }) => kind === "point" || kind === "status");
  }

  /** Sends the device's values and status, until `detach` or `stop` is called. */
  attach(device: Device, isSimulated: boolean): void {
    if (!this.isUsed) return;
    const { model, name, topic, map, pointOutputs } = device.config;
    this.idle = undefined;
    this.nodeTopic = topic;
    this.topics = new Map(pointOutputs.map((point) => [point.name, pointTopic(topic, map, point)]));
    this.sender = {
      type: model.type,
      name,
      get address() {
        return device.address;
      },
    };
    const points = new PointFeed(device, (point, state) => this.sendPoint(point.name, state, !!point.write));
    const status = new StatusFeed(
      {
        device,
        points,
        isSimulated,
        safeWrites: siteOf(this.RED).safeWrites,
        strings: statusStrings(this.RED),
      },
      (sentence) => this.sendStatus(sentence),
    );
    this.running = { points, status };
  }

  detach(): void {
    this.running?.points.close();
    this.running?.status.close();
    this.running = undefined;
  }

  /** Tells the widgets that the node does not run. `problem` is what is wrong with its properties, if anything. */
  stop(problem?: string): void {
    const { text } = statusStrings(this.RED);
    const fault = problem === undefined ? "stopped" : "misconfigured";
    this.detach();
    if (this.idle?.fault === fault && !this.isRemoved) return;
    this.idle = {
      fault,
      sentence: text(`widgets.status.${fault}`, { device: this.sender.name, problem: problem ?? "" }),
    };
    // In a deploy, the node may be about to start again, and the widgets may not have started yet.
    if (!siteOf(this.RED).devices.isDeploying) this.sendAgain();
  }

  /** Reports an input that failed before it became a write, such as one with an unknown topic. */
  inputFailed(error: unknown): void {
    this.running?.status.reportFailure(error);
  }

  close(): void {
    this.detach();
    for (const unsubscribe of this.subscriptions) unsubscribe();
  }

  /**
   * Tells the widgets that the deploy has deleted or disabled the node. That must wait until the deploy has ended, since
   * the widgets may be restarting too.
   */
  private stopAfterDeploy(): void {
    const unsubscribe = siteOf(this.RED).deployEnded.on(() => {
      unsubscribe();
      this.isRemoved = true;
      this.stop();
    });
  }

  private sendAgain(): void {
    this.hidesWidgets.clear();
    // A cell's member runs without an entry that is not valid. That entry has no topic.
    for (const point of new Set(this.outputs.flatMap((output) => output.point ?? [])))
      if (this.idle || !this.topics.has(point))
        this.sendPoint(point, { fault: this.idle?.fault ?? "misconfigured" }, false);
    if (this.idle) this.sendStatus(this.idle.sentence);
    this.running?.points.sendAgain();
    this.running?.status.sendAgain();
  }

  private sendPoint(point: string, state: PointState, isWritable: boolean): void {
    const topic = this.topics.get(point) ?? `${this.nodeTopic}/${point}`;
    const { value, fault } = state;
    for (const [index, output] of this.outputs.entries()) {
      if (output.point !== point) continue;
      const enabled = fault === undefined;
      const msg: Message = enabled
        ? { topic, payload: structuredClone(value), ...(state.unit && { unit: state.unit }), enabled }
        : { topic, enabled, fault };
      if (this.mustHideWidgets(index)) msg.visible = enabled;
      this.send(index, msg, { topic, point, value, isJustSent: isWritable && enabled });
    }
  }

  private sendStatus(payload: string): void {
    const index = this.outputs.findIndex(({ kind }) => kind === "status");
    const topic = this.nodeTopic;
    if (index >= 0) this.send(index, { topic, payload }, { topic, isJustSent: false });
  }

  private mustHideWidgets(index: number): boolean {
    const mustHide =
      this.hidesWidgets.get(index) ??
      nodesReachedFrom(this.RED, this.node, index).some(({ type }) => WIDGETS_TO_HIDE.includes(type));
    this.hidesWidgets.set(index, mustHide);
    return mustHide;
  }

  private send(index: number, msg: Message, sent: Omit<WidgetMessage, "node">): void {
    const { clock } = siteOf(this.RED);
    Object.assign(msg, { device: { ...this.sender }, timestamp: clock.wall() });
    rememberOutput(this.node.id, msg);
    rememberWidgetMessage(msg, { ...sent, node: this.node.id }, clock);
    if (this.isRemoved) deliverAlongWires(this.RED, this.node, index, msg);
    else this.node.send(this.outputs.map((_, each) => (each === index ? msg : null)));
  }
}
