/**
 * Tells an operator's change from a value that a dashboard widget has only passed on.
 *
 * A widget passes our message on at once, and may round its payload. For an operator's change, node-red-dashboard makes
 * a new message. FlowFuse's dashboard sends our last message with the new payload. It also does that, with the old
 * payload, when the operator only leaves a field.
 */
import type { Device } from "../../src/device/device";
import type { DeviceRegistry } from "../../src/device/registry";
import {
  isBlank,
  isPlainObject,
  looseBoolean,
  looseNumber,
  roundToStep,
} from "../../src/common/loose-values";
import { showValue, type Value } from "../../src/maps/point";
import { findPoint } from "../../src/maps/register-map";
import { polledOutputOf } from "./message-origin";
import type { Message } from "./node-red";
import { widgetMessageOf } from "./widget-messages";

/** A reading that comes back later than this was stored by the flow, which means to write it. */
const STRAIGHT_BACK_MS = 500;
/** For this long after a write, an operator may still be dragging, and may come back to the value that was shown. */
const DRAG_MS = 2000;
const WIDGET_STEPS = [1, 0.5, 0.1];

/** FlowFuse's dashboard marks what comes from a browser, unless its "Include client data" is off. */
function isFromBrowser(msg: Message): boolean {
  return msg._client !== undefined;
}

function isSame(payload: unknown, value: Value): boolean {
  if (typeof value === "number") return looseNumber(payload) === value;
  return String(payload) === (Array.isArray(value) ? value.join() : showValue(value));
}

function isRounded(payload: unknown, value: Value): boolean {
  return typeof value === "number" && WIDGET_STEPS.some((step) => payload === roundToStep(value, step));
}

/** Checks the inputs of one device node. */
export class PassThrough {
  /** For each point, the last write that an input asked for, and the id of that input. */
  private readonly lastWrites = new Map<string, { id: unknown; at: number }>();

  constructor(
    private readonly device: Device,
    private readonly devices: DeviceRegistry,
  ) {}

  /** Whether `msg` is a message of a point output or status output that nobody has changed. It asks for nothing. */
  isPassedOn(msg: Message): boolean {
    const sent = widgetMessageOf(msg);
    const { topic, payload } = msg;
    if (!sent || isPlainObject(payload) || !isBlank(msg.action) || looseBoolean(msg.force)) return false;
    const named = typeof topic === "string" ? findPoint(this.device.config.map, topic) : undefined;
    const isAboutSamePoint = isBlank(topic) || topic === sent.topic || (named && named.name === sent.point);
    if (!isAboutSamePoint) return false;
    if (sent.point === undefined || sent.value === undefined) return true;
    if (sent.isJustSent && !isFromBrowser(msg)) return true;
    return isSame(payload, sent.value) && !this.isBeingChanged(sent.point, msg);
  }

  /**
   * Call this for each write. Returns the polled values that have come straight back in it, by point. Such a value may
   * be older than what the instrument holds.
   */
  takeWrite(msg: Message, entries: readonly [string, unknown][]): Map<string, Value> {
    const { config, bus } = this.device;
    const polled = this.polledValuesIn(msg);
    const returned = new Map<string, Value>();
    for (const [given, payload] of entries) {
      const name = findPoint(config.map, given)?.name;
      if (name === undefined) continue;
      const value = polled?.(name);
      const isReturned =
        value !== undefined &&
        (isSame(payload, value) || (!isFromBrowser(msg) && isRounded(payload, value))) &&
        !this.isBeingChanged(name, msg);
      if (isReturned) returned.set(name, value);
      else this.lastWrites.set(name, { id: msg._msgid, at: bus.clock.now() });
    }
    return returned;
  }

  private polledValuesIn(msg: Message): ((point: string) => Value | undefined) | undefined {
    const { bus, instrument } = this.device;
    const isRecent = bus.clock.wall() - Number(msg.timestamp) <= STRAIGHT_BACK_MS;
    if (looseBoolean(msg.force) || !(isRecent || isFromBrowser(msg))) return undefined;
    return (point) => {
      const output = polledOutputOf(msg, point);
      return output && this.devices.get(output.node)?.instrument === instrument ? output.value : undefined;
    };
  }

  /** Whether the point has just been set to something else, so that the value that was shown is a change too. */
  private isBeingChanged(point: string, msg: Message): boolean {
    const last = this.lastWrites.get(point);
    if (!last) return false;
    if (last.id !== undefined && last.id === msg._msgid) return true;
    return isFromBrowser(msg) && this.device.bus.clock.now() - last.at < DRAG_MS;
  }
}
