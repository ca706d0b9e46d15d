import type { Clock } from "../clock";
import type { Transport } from "../transport/transport";
import type { Cell } from "./cell";
import { Responder } from "./responder";

/** The cell as one more transport: the bus sends it real frames, and gets real frames back. */
export function simulatorTransport(cell: Cell, clock: Clock): Transport {
  return {
    endpoint: "simulator",
    setsLine: true,
    mayGoStale: false,
    open(line, listener) {
      const responder = new Responder({ cell, clock, line, send: (bytes) => listener.data(bytes) });
      return Promise.resolve({
        write: (bytes) => responder.hear(bytes),
        close() {
          responder.stop();
          return Promise.resolve();
        },
      });
    },
  };
}
