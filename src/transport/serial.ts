import { realpath, stat } from "node:fs/promises";
import { messageOf } from "../common/errors";
import type { Line } from "../protocol/line";
import { EndpointLock } from "./endpoint-lock";
import { serialPipe } from "./serial-pipe";
import { openPort } from "./serial-port";
import type { Pipe, PipeListener, Transport } from "./transport";

/** The transport for a serial port of this machine. */
export class SerialTransport implements Transport {
  readonly setsLine = true;
  readonly mayDropSilently = false;
  private readonly lock: EndpointLock;
  private hasOpened = false;

  constructor(
    readonly endpoint: string,
    owner: string,
  ) {
    this.lock = new EndpointLock(owner);
  }

  async open(line: Line, listener: PipeListener): Promise<Pipe> {
    try {
      const device = await resolveDevice(this.endpoint);
      this.lock.acquire(device);
      const port = await openPort(device, line, this.hasOpened);
      this.hasOpened = true;
      return serialPipe(port, this.endpoint, listener);
    } catch (error) {
      this.releaseLock();
      throw new Error(`cannot open ${this.endpoint}: ${explain(messageOf(error))}`, { cause: error });
    }
  }

  releaseLock(): void {
    this.lock.release();
  }
}

/** Returns the port's real name, so that two paths to one port share a lock. */
async function resolveDevice(path: string): Promise<string> {
  if (process.platform === "win32") return path.toUpperCase();
  if (!(await stat(path)).isCharacterDevice())
    throw new Error("it is not a serial port. Pick one from the bus's list");
  return realpath(path);
}

/** The cause and remedy to report for each known error of the driver. */
const ADVICE: [RegExp, string][] = [
  [
    /ENOENT|no such (file|device)|file not found/i,
    "it does not exist. Plug the adapter in, or correct the path",
  ],
  [
    /EACCES|EPERM|permission denied|not permitted/i,
    "permission denied. Add Node-RED's user to the dialout group (sudo usermod -aG dialout USER), then restart it",
  ],
  [/cannot lock|busy|access denied/i, "another program holds it. Close that program"],
  [/inappropriate ioctl/i, "it is not a serial port. Pick one from the bus's list"],
];

function explain(problem: string): string {
  return ADVICE.find(([pattern]) => pattern.test(problem))?.[1] ?? problem;
}
