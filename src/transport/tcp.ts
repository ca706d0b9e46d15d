import { lookup } from "node:dns/promises";
import { connect } from "node:net";
import { messageOf } from "../common/errors";
import { EndpointLock } from "./endpoint-lock";
import type { Pipe, PipeListener, Transport } from "./transport";

const CONNECT_TIMEOUT_MS = 4000;

/** The cause and remedy to report for each known socket error. */
const ADVICE: Record<string, string> = {
  ECONNREFUSED: "nothing listens there. Check the port number and that the server is on",
  ENOTFOUND: "the host name is unknown. Check its spelling",
  EHOSTUNREACH: "the host cannot be reached. Check the address and the network",
};

function open(host: string, port: number, listener: PipeListener): Promise<Pipe> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port, noDelay: true, keepAlive: true, timeout: CONNECT_TIMEOUT_MS });
    let cause = "the server closed the connection";
    let onClose = (): void => reject(new Error(`cannot connect to ${host}:${port}: ${cause}`));
    socket.on("timeout", () => socket.destroy(new Error("no answer. Check the address and the network")));
    socket.on("error", (error: NodeJS.ErrnoException) => (cause = ADVICE[error.code ?? ""] ?? error.message));
    socket.on("close", () => onClose());
    socket.on("data", (bytes) => listener.data(bytes));
    socket.on("connect", () => {
      socket.setTimeout(0);
      onClose = () => listener.lost(`lost ${host}:${port}: ${cause}`);
      resolve({
        write: (bytes) => void socket.write(bytes),
        close: () =>
          new Promise((closed) => {
            if (socket.closed) closed();
            onClose = closed;
            socket.destroy();
          }),
      });
    });
  });
}

async function lockServer(lock: EndpointLock, host: string, port: number): Promise<void> {
  // A failed lookup is ignored here, because the connect then fails with a clearer message.
  const addresses = await lookup(host, { all: true }).catch(() => []);
  try {
    lock.acquire(...addresses.map(({ address }) => `${address}:${port}`));
  } catch (error) {
    throw new Error(`cannot connect to ${host}:${port}: ${messageOf(error)}`, { cause: error });
  }
}

/**
 * Creates the transport for a TCP server. With an `owner`, the server is locked against all other owners in this
 * process, whichever host name they use.
 */
export function tcpTransport(host: string, port: number, owner?: string): Transport {
  const lock = owner === undefined ? undefined : new EndpointLock(owner);
  return {
    endpoint: `${host}:${port}`,
    setsLine: false,
    mayDropSilently: true,
    async open(_line, listener) {
      if (lock) await lockServer(lock, host, port);
      return open(host, port, listener);
    },
    releaseLock: () => lock?.release(),
  };
}
