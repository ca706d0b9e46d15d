/** Opens a port with serialport's binding, and works around the binding's limits on Unix. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { sameCharacters, type Line } from "../protocol/line";
import { nativeBinding, openBindingPort } from "./binding";
import type { OpenPort } from "./serial-pipe";

const FLOCK_CONFLICT_STATUS = 1;
/**
 * The options that turn on low-latency mode. `set` writes every modem line, so DTR and RTS are kept high: Linux
 * raises them on open, and an adapter may draw its power from them.
 */
const LOW_LATENCY = { lowLatency: true, dtr: true, rts: true, cts: false, dsr: false, brk: false };

/**
 * Locks the device on a file descriptor of our own, before the binding opens it. The binding applies the line
 * settings before it locks, which would disturb a program that holds the port. Node.js has no flock, so this runs
 * the `flock` command. If the command is missing, this returns undefined and the binding takes the lock.
 */
async function lock(device: string): Promise<FileHandle | undefined> {
  const handle = await open(device, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  let status: unknown;
  try {
    [status] = (await once(
      spawn("flock", ["-n", "3"], { stdio: ["ignore", "ignore", "ignore", handle.fd] }),
      "exit",
    )) as unknown[];
  } catch {
    status = undefined;
  }
  if (status === 0) return handle;
  await handle.close();
  if (status === FLOCK_CONFLICT_STATUS) throw new Error("cannot lock it");
  return undefined;
}

/**
 * Changes the line settings of an open port by briefly opening the device again, with no poller and no lock. The
 * settings belong to the device, so they also apply to the first descriptor. The binding itself can change only the
 * baud rate of an open port, and reopening would give up the lock.
 */
async function setThroughSecondOpen(device: string, options: object): Promise<void> {
  const native = nativeBinding();
  await native.asyncClose(await native.asyncOpen(device, { ...options, lock: false }));
}

export async function openPort(device: string, line: Line, isReopen: boolean): Promise<OpenPort> {
  const isWindows = process.platform === "win32";
  const lockHandle = isWindows ? undefined : await lock(device);
  const port = await openBindingPort({ ...line, path: device, lock: !lockHandle }, isReopen).catch(
    async (error: unknown) => {
      await lockHandle?.close();
      throw error;
    },
  );
  // Ask for low latency, or a USB adapter delays bytes by up to 16 ms. Most other drivers refuse, which is harmless.
  if (process.platform === "linux") await port.set(LOW_LATENCY).catch(() => undefined);
  let currentLine = line;
  return {
    fd: port.fd,
    poller: port.poller,
    read: (buffer, offset, length) => port.read(buffer, offset, length),
    write: (bytes) => port.write(bytes),
    async setLine(next) {
      if (sameCharacters(next, currentLine)) await port.update({ baudRate: next.baudRate });
      else if (isWindows) throw new Error("Windows allows no second open");
      else await setThroughSecondOpen(device, { ...port.openOptions, ...next });
      currentLine = next;
    },
    close: () => Promise.all([port.close(), lockHandle?.close()]).then(() => undefined),
  };
}
