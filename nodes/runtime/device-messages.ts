import { ChangeFilter } from "../../src/device/read/changes";
import type { Device } from "../../src/device/device";
import type { DeviceEvent } from "../../src/device/events";
import type { Reading } from "../../src/device/reading";
import type { WriteResult } from "../../src/device/write/result";
import type { Message } from "./node-red";
import { rememberOutput } from "./message-origin";

function asOneMessage(msg: Message, { values, units, faults }: Reading): Message {
  return Object.assign(msg, { payload: values, units, faults });
}

/** Builds the messages for a device node's three outputs: readings, results and events. */
export class DeviceMessages {
  private readonly changes: ChangeFilter | undefined;

  constructor(
    private readonly node: string,
    private readonly device: Device,
    private readonly clone: (msg: Message) => Message,
  ) {
    if (device.config.onlyChanges) this.changes = new ChangeFilter(device.config.deadband);
  }

  /** Returns the messages for a polled reading. The list is empty if there is nothing to report. */
  polled(reading: Reading): Message[] {
    const { output, topic } = this.device.config;
    const changed = this.changes?.changedPoints(reading);
    if (changed?.length === 0) return [];
    this.changes?.markReported(reading, output === "split" ? changed : undefined);
    const messages =
      output === "split" ? this.split(reading, () => ({}), changed) : [asOneMessage({ topic }, reading)];
    return messages.map((msg) => this.addDeviceAndTime(msg, true));
  }

  /** Returns the messages for a read that `msg` asked for. There is always at least one. */
  answer(msg: Message, reading: Reading): Message[] {
    const { output, topic } = this.device.config;
    this.changes?.markReported(reading);
    const parts = output === "split" ? this.split(reading, () => this.clone(msg)) : [];
    if (parts.length > 0) return parts.map((part) => this.addDeviceAndTime(part));
    if (msg.topic === undefined || msg.topic === "") msg.topic = topic;
    return [this.addDeviceAndTime(asOneMessage(msg, reading))];
  }

  writeResult(msg: Message, { values, units, outcome }: WriteResult): Message {
    return this.result(msg, { payload: values, units, outcome });
  }

  result(msg: Message, properties: Message): Message {
    return this.addDeviceAndTime(Object.assign(msg, properties));
  }

  event(payload: DeviceEvent): Message {
    // After an "offline" event, send all values again, even those that have not changed.
    if (payload.event === "offline") this.changes?.reset();
    return this.addDeviceAndTime({ topic: this.device.config.topic, payload });
  }

  private split(
    { values, units, faults }: Reading,
    base: () => Message,
    names = Object.keys(values),
  ): Message[] {
    return names
      .filter((name) => name in values)
      .map((name) => {
        const msg = Object.assign(base(), {
          topic: name,
          payload: values[name],
          unit: units[name],
          faults: { ...faults },
        });
        if (msg.unit === undefined) delete msg.unit;
        return msg;
      });
  }

  private addDeviceAndTime(msg: Message, isPolled = false): Message {
    const { config, address, bus } = this.device;
    msg.device = { type: config.model.type, name: config.name, address };
    msg.timestamp = bus.clock.wall();
    rememberOutput(this.node, msg, isPolled);
    return msg;
  }
}
