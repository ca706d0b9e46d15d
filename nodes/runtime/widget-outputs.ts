import type { Node, NodeAPI } from "node-red";
import type { Device } from "../../src/device/device";
import { outputsOf, pointTopic, type Output } from "../../src/device/outputs";
import { PointFeed, type PointState } from "../../src/device/read/point-feed";
import { isBlank } from "../../src/common/loose-values";
import type { Model } from "../../src/maps/register-map";
import { rememberOutput } from "./message-origin";
import type { Message, NodeConfig } from "./node-red";
import { siteOf } from "./site";
import { statusStrings } from "./status";
import { StatusFeed } from "./status-feed";
import { rememberWidgetMessage, type WidgetMessage } from "./widget-messages";
import { fedNodes, nodeOf, nodesAfter, nodesReachedFrom } from "./wires";

/**
 * These FlowFuse widgets ignore `enabled`. They would keep a lost value, or show 0 in its place, so their messages also
 * get `visible`.
 */
const WIDGETS_TO_HIDE = ["ui-gauge", "ui-text", "ui-progress"];
/** The node types of both dashboards begin like this. */
const WIDGET = /^ui[-_]/;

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
  private sender: { type: string; name: string; address: unknown };
  private nodeTopic: string;
  private topics = new Map<string, string>();
  /** For each output, the types of the nodes that it leads to. A deploy can change the wires. */
  private readonly reached = new Map<number, string[]>();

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
      devices.stopping.on(() => this.tellWidgetsThatAreCutOff()),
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
    const points = new PointFeed(
      device,
      ({ name: point, write }, state) => {
        for (const [index, output] of this.outputs.entries())
          if (output.point === point)
            this.sendPoint(index, point, state, write !== undefined && state.fault === undefined);
      },
      ({ name: point }) => this.sendsEachDigit(point),
    );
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
    if (this.idle?.fault === fault) return;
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
   * A deploy may delete or disable the node, or take away an output or a wire. Each widget that nothing feeds afterwards
   * is told so directly, since it would keep its last value. Call this before the nodes close.
   */
  private tellWidgetsThatAreCutOff(): void {
    const { RED, node } = this;
    const payload = statusStrings(RED).text("widgets.status.stopped", { device: this.sender.name });
    const before = this.outputs.flatMap(({ kind, point }, index) => {
      if (kind !== "point" && kind !== "status") return [];
      const msg =
        point === undefined
          ? { topic: this.nodeTopic, payload }
          : this.pointMessage(index, point, { fault: "stopped" });
      return nodesAfter(RED, node.id, index).map(({ id }) => ({ id, msg, point }));
    });
    const unsubscribe = siteOf(RED).deployEnded.on(() => {
      unsubscribe();
      const fed = fedNodes(RED);
      for (const { id, msg, point } of before.filter((widget) => !fed.has(widget.id)))
        nodeOf(RED, id)?.receive(this.stamped({ ...msg }, { point, isJustSent: false }));
    });
  }

  private sendAgain(): void {
    this.reached.clear();
    for (const [index, { point }] of this.outputs.entries()) {
      if (point === undefined) continue;
      // A cell's member runs without an entry that is not valid. That entry has no topic.
      const fault = this.idle?.fault ?? (this.topics.has(point) ? undefined : "misconfigured");
      // A widget that has had no value yet shows a false one, such as 0.
      const isEmpty =
        this.running?.points.isAwaited(point) && this.typesAfter(index).some((type) => WIDGET.test(type));
      if (fault || isEmpty) this.sendPoint(index, point, { fault: fault ?? "connecting" });
    }
    if (this.idle) this.sendStatus(this.idle.sentence);
    this.running?.points.sendAgain();
    this.running?.status.sendAgain();
  }

  private sendPoint(index: number, point: string, state: PointState, isJustSent = false): void {
    this.send(
      index,
      this.stamped(this.pointMessage(index, point, state), { point, value: state.value, isJustSent }),
    );
  }

  private sendStatus(payload: string): void {
    const index = this.outputs.findIndex(({ kind }) => kind === "status");
    if (index >= 0) this.send(index, this.stamped({ topic: this.nodeTopic, payload }, { isJustSent: false }));
  }

  private pointMessage(index: number, point: string, state: PointState): Message {
    const topic = this.topics.get(point) ?? `${this.nodeTopic}/${point}`;
    const msg: Message =
      state.fault === undefined
        ? {
            topic,
            payload: structuredClone(state.value),
            ...(state.unit && { unit: state.unit }),
            enabled: true,
          }
        : { topic, enabled: false, fault: state.fault };
    if (this.typesAfter(index).some((type) => WIDGETS_TO_HIDE.includes(type))) msg.visible = msg.enabled;
    return msg;
  }

  /** The text input of node-red-dashboard sends while the operator types, unless its delay is 0. */
  private sendsEachDigit(point: string): boolean {
    const index = this.outputs.findIndex((output) => output.point === point);
    const widgets = nodesReachedFrom(this.RED, this.node, index).map(({ id }) => id);
    let isFound = false;
    this.RED.nodes.eachNode((config) => {
      const hasDelay = "delay" in config && Number(config.delay) > 0;
      isFound ||= config.type === "ui_text_input" && hasDelay && widgets.includes(config.id);
    });
    return isFound;
  }

  private typesAfter(index: number): string[] {
    const types =
      this.reached.get(index) ?? nodesReachedFrom(this.RED, this.node, index).map(({ type }) => type);
    this.reached.set(index, types);
    return types;
  }

  /** Adds the device and the time to a message, and remembers it. */
  private stamped(msg: Message, sent: Omit<WidgetMessage, "node" | "topic">): Message {
    const { clock } = siteOf(this.RED);
    Object.assign(msg, { device: { ...this.sender }, timestamp: clock.wall() });
    rememberOutput(this.node.id, msg);
    rememberWidgetMessage(msg, { ...sent, topic: String(msg.topic), node: this.node.id }, clock);
    return msg;
  }

  private send(index: number, msg: Message): void {
    this.node.send(this.outputs.map((_, each) => (each === index ? msg : null)));
  }
}
