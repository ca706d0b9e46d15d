import { realpath, stat } from "node:fs/promises";
import { SerialPort } from "serialport";
import { messageOf } from "../errors";
import type { Line } from "../protocol/line";
import { serialPipe, type OpenPort } from "./serial-pipe";
import type { Pipe, PipeListener, Transport } from "./transport";

/** Who in this process has which device, by its real path, so that a symlink is no way round. */
const holders = new Map<string, SerialTransport>();

/** The binding is used without serialport's stream, whose read loop can spin: see serial-pipe.ts. */
const { binding } = SerialPort as unknown as {
  binding: { open(options: Line & { path: string }): Promise<OpenPort> };
};

export class SerialTransport implements Transport {
  readonly setsLine = true;
  readonly mayGoStale = false;

  /** `owner` is shown to whoever else asks for the port, such as `the bus "Cell 1"`. */
  constructor(
    readonly endpoint: string,
    private readonly owner: string,
  ) {}

  async open(line: Line, listener: PipeListener): Promise<Pipe> {
    try {
      this.claim(await identify(this.endpoint));
      return serialPipe(await binding.open({ ...line, path: this.endpoint }), this.endpoint, listener);
    } catch (error) {
      this.relinquish();
      throw new Error(`cannot open ${this.endpoint}: ${explain(messageOf(error))}`, { cause: error });
    }
  }

  relinquish(): void {
    for (const [device, holder] of holders) if (holder === this) holders.delete(device);
  }

  private claim(device: string): void {
    this.relinquish();
    const holder = holders.get(device);
    if (holder) throw new Error(`${holder.owner} holds it. Put all instruments of one wire on one bus`);
    holders.set(device, this);
  }
}

async function identify(path: string): Promise<string> {
  if (process.platform === "win32") return path.toUpperCase();
  if (!(await stat(path)).isCharacterDevice())
    throw new Error("it is not a serial port. Pick one from the bus's list");
  return realpath(path);
}

const CURES: [RegExp, string][] = [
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
  return CURES.find(([symptom]) => symptom.test(problem))?.[1] ?? problem;
}
