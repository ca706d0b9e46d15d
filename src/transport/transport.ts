import type { Line } from "../protocol/line";

export interface PipeListener {
  data(bytes: Buffer): void;
  /** Reports that the pipe has failed. It is called at most once, and never after `close`. */
  lost(reason: string): void;
}

/** An open connection that carries bytes in both directions. */
export interface Pipe {
  /** Sends bytes. A failure is reported through the listener's `lost`. */
  write(bytes: Buffer): void;
  /** Changes the line settings without closing the pipe. If this rejects, the pipe is reopened. */
  setLine?(line: Line): Promise<void>;
  close(): Promise<void>;
}

/** A way to reach a bus: a serial port, a TCP server or the simulator. */
export interface Transport {
  /** The name of the port or server, such as "/dev/ttyUSB0" or "10.0.0.7:4001". */
  readonly endpoint: string;
  /** Whether the transport applies the line settings. If not, they are used only to compute timing. */
  readonly setsLine: boolean;
  /** Whether it is a network connection, which a server may close at any time, or begin with old data. */
  readonly mayDropSilently: boolean;
  /** Opens a pipe. Rejects with a message that names the cause and the remedy. */
  open(line: Line, listener: PipeListener): Promise<Pipe>;
  /** Releases the lock on the endpoint, so that others may open it. */
  releaseLock?(): void;
}
