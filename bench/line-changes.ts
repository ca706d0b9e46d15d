/** Memory over many changes between 8N1 and 8E1, on a pty with the real binding, in a process of its own. */
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Link } from "../src/bus/link";
import { systemClock } from "../src/time/system-clock";
import { SerialTransport } from "../src/transport/serial";
import { ptyPair } from "../tools/processes";
import { LINE } from "./cases";

const CHANGES = 200_000;
const REPORTS = 4;

async function change(path: string): Promise<void> {
  const link = new Link(new SerialTransport(path, "the benchmark"), LINE, systemClock);
  let opens = 0;
  link.connected.on(() => opens++);
  await link.setWanted(true);
  for (let count = 1; count <= CHANGES; count++) {
    await new Promise<void>((resolve) => {
      const stop = link.becameReady.on(() => {
        stop();
        resolve();
      });
      link.changeLine({ ...LINE, parity: count % 2 ? "even" : "none" });
    });
    if (count % (CHANGES / REPORTS) > 0) continue;
    globalThis.gc?.();
    console.log(
      `  after ${count}: ${(process.memoryUsage().rss / 2 ** 20).toFixed(1)} MB resident, the port opened ${opens} time(s)`,
    );
  }
  await link.setWanted(false);
}

export async function lineChanges(): Promise<void> {
  const pty = await ptyPair();
  const { stdout } = await promisify(execFile)(process.execPath, ["--expose-gc", __filename, pty.near]);
  await pty.stop();
  console.log(`Changes between 8N1 and 8E1\n${stdout.trimEnd()}`);
}

if (require.main === module) void change(process.argv[2] ?? "");
