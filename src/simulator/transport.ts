import type { Clock } from "../time/clock";
import type { Transport } from "../transport/transport";
import type { Rack } from "./rack";
import { Responder } from "./responder";

/** Creates a transport to the simulated instruments. The bus sends real frames, and gets real frames back. */
export function simulatorTransport(rack: Rack, clock: Clock): Transport {
  return {
    endpoint: "simulator",
    setsLine: true,
    mayDropSilently: false,
    open(line, listener) {
      const responder = new Responder({ rack, clock, line, send: (bytes) => listener.data(bytes) });
      return Promise.resolve({
        write: (bytes) => responder.receive(bytes),
        close() {
          responder.stop();
          return Promise.resolve();
        },
      });
    },
  };
}
