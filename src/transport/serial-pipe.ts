import { readSync, writeSync } from "node:fs";
import { messageOf } from "../common/errors";
import type { Line } from "../protocol/line";
import type { Pipe, PipeListener } from "./transport";

export interface FdPoller {
  once(event: "readable", listener: (error: Error | null) => void): unknown;
}

/** The part of a serialport binding's port that we use. Windows has no poller. */
export interface OpenPort {
  fd: number | null;
  poller?: FdPoller;
  read(buffer: Buffer, offset: number, length: number): Promise<{ bytesRead: number }>;
  write(bytes: Buffer): Promise<void>;
  setLine(line: Line): Promise<void>;
  close(): Promise<void>;
}

interface PipeCallbacks {
  isOpen(): boolean;
  data(bytes: Buffer): void;
  fail(error: unknown): void;
}

const READ_BUFFER_BYTES = 1024;

/** Wraps an open serial port as a `Pipe`, and starts reading from the port. */
export function serialPipe(port: OpenPort, path: string, listener: PipeListener): Pipe {
  let open = true;
  const callbacks: PipeCallbacks = {
    isOpen: () => open,
    data: (bytes) => listener.data(Buffer.from(bytes)),
    fail(error) {
      if (!open) return;
      open = false;
      listener.lost(`lost ${path} (${messageOf(error)}). Check that the adapter is plugged in`);
    },
  };
  const write =
    port.poller && port.fd !== null
      ? startDirectIo(port.fd, port.poller, callbacks)
      : startBindingIo(port, callbacks);
  return {
    write(bytes) {
      if (open) write(bytes);
    },
    setLine: (line) => port.setLine(line),
    close() {
      open = false;
      return port.close();
    },
  };
}

/**
 * Starts reading the non-blocking file descriptor directly, and returns the function that writes to it. The
 * binding's own read retries for ever on the zero bytes that an unplugged adapter gives (bindings-cpp issue 162),
 * and its use of the thread pool adds delay on the wire.
 */
function startDirectIo(fd: number, poller: FdPoller, callbacks: PipeCallbacks): (bytes: Buffer) => void {
  const buffer = Buffer.alloc(READ_BUFFER_BYTES);
  const onReadable = (error: Error | null): void => {
    if (!callbacks.isOpen()) return;
    let length = 0;
    try {
      if (error) throw error;
      length = readSync(fd, buffer, 0, READ_BUFFER_BYTES, null);
      if (length === 0) throw new Error("it hung up");
    } catch (failure) {
      const { code } = failure as NodeJS.ErrnoException;
      if (code !== "EAGAIN" && code !== "EINTR") callbacks.fail(failure);
    }
    try {
      // Deliver the bytes before anything else, because the silence is counted from their delivery.
      if (length > 0) callbacks.data(buffer.subarray(0, length));
    } finally {
      if (callbacks.isOpen()) poller.once("readable", onReadable);
      // Wake the event loop. On Node.js 26, promises settled in the poller's callback otherwise wait for some other
      // callback (serialport issue 3148).
      setImmediate(() => undefined);
    }
  };
  poller.once("readable", onReadable);

  return (bytes) => {
    try {
      // Only one short frame is sent at a time, so a full buffer means that the adapter is stuck.
      if (writeSync(fd, bytes) < bytes.length) throw new Error("it takes no more data");
    } catch (error) {
      callbacks.fail(error);
    }
  };
}

/** Starts reading through the binding, for a port with no poller. Returns the function that writes. */
function startBindingIo(port: OpenPort, callbacks: PipeCallbacks): (bytes: Buffer) => void {
  const buffer = Buffer.alloc(READ_BUFFER_BYTES);
  const fail = (error: unknown): void => callbacks.fail(error);
  const readLoop = async (): Promise<void> => {
    while (callbacks.isOpen()) {
      const { bytesRead } = await port.read(buffer, 0, READ_BUFFER_BYTES);
      if (callbacks.isOpen()) callbacks.data(buffer.subarray(0, bytesRead));
    }
  };
  readLoop().catch(fail);
  return (bytes) => void port.write(bytes).catch(fail);
}
