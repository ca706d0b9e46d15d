import type { Node, NodeAPI } from "node-red";
import { STOPPED } from "../../src/bus/client";
import { messageOf, ThermobusError } from "../../src/common/errors";
import { hostOf, hostStarted, type BusHost } from "./bus-host";
import { onClose, onInput, reportStartFailure, type InputHandler } from "./node-red";
import { statusStrings } from "./status";

/** A node's use of one bus, from the time that both have started until either stops. */
export interface BusSession {
  /** The name that the node's error messages begin with. */
  nodeName: string;
  input: InputHandler;
  stop(): Promise<void> | void;
}

export interface BusUser {
  bus: unknown;
  nodeName: string;
  /** Called when the node cannot run. `problem` is undefined if the bus has stopped, and may start again. */
  onIdle?: (problem?: string) => void;
}

/**
 * Starts a node's session on its bus, and starts a new session whenever the bus node restarts. Node-RED restarts
 * the users of a config node itself, except those in a subflow that gets the bus as a property.
 */
export function useBus(
  RED: NodeAPI,
  node: Node,
  { bus: id, nodeName, onIdle }: BusUser,
  startSession: (host: BusHost) => BusSession,
): void {
  let current: Pick<BusSession, "nodeName" | "input">;
  let stopSession = (): Promise<void> => Promise.resolve();
  let isClosed = false;

  const join = (findHost: () => BusHost): void => {
    try {
      const host = findHost();
      const session = (current = startSession(host));
      let stopped: Promise<void> | undefined;
      const onBusClosing = (): Promise<void> => {
        const error = new ThermobusError("BUS_UNAVAILABLE", STOPPED);
        current = { nodeName: session.nodeName, input: () => Promise.reject(error) };
        if (!isClosed)
          node.status({ fill: "red", shape: "ring", text: statusStrings(RED).text("status.noBus") });
        if (!isClosed) onIdle?.();
        return stopSession();
      };
      stopSession = () =>
        (stopped ??= Promise.resolve(session.stop()).finally(() => host.closers.delete(onBusClosing)));
      host.closers.add(onBusClosing);
    } catch (cause) {
      current = { nodeName, input: reportStartFailure(node, nodeName, cause) };
      onIdle?.(messageOf(cause));
    }
  };

  join(() => hostOf(RED, id));
  const unsubscribe = hostStarted.on((host) => {
    if (host.id === id) void stopSession().then(() => isClosed || join(() => host));
  });
  onInput(
    node,
    () => current.nodeName,
    (msg, send) => current.input(msg, send),
  );
  onClose(node, () => {
    isClosed = true;
    unsubscribe();
    return stopSession();
  });
}
