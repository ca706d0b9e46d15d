import { Signal } from "../common/signal";
import type { Device } from "./device";

/** Says why Node-RED is about to close nodes. */
export interface Stopping {
  /** The flows stop for good, and not for a deploy. */
  isShutdown: boolean;
  /** The deploy names a node type that is not installed, so Node-RED will start no flow. */
  cannotStart?: boolean;
  /** Whether the deploy deletes or disables this node. */
  isRemoved(id: string): boolean;
}

/** The running devices of one Node-RED, and the state of its deploy. */
export class DeviceRegistry {
  /** Fires when a device starts or stops outside a deploy, and when a deploy has ended. */
  readonly changed = new Signal();
  /** Fires before Node-RED closes any node. */
  readonly stopping = new Signal<Stopping>();
  /** While this is true, a node that is missing may just not have started yet. */
  isDeploying = true;
  private readonly devices = new Map<string, Device>();

  /** The running devices, by their nodes' ids. */
  get all(): ReadonlyMap<string, Device> {
    return this.devices;
  }

  get(id: string): Device | undefined {
    return this.devices.get(id);
  }

  /** Returns a function that removes the device again. */
  add(id: string, device: Device): () => void {
    this.devices.set(id, device);
    if (!this.isDeploying) this.changed.emit();
    return () => {
      if (this.devices.get(id) === device) this.devices.delete(id);
      if (!this.isDeploying) this.changed.emit();
    };
  }
}
