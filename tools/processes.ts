/** Helpers for the programs that the demo, the benchmark and the system tests start. */
import { spawn, type ChildProcess, type SpawnOptions } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { createServer, type Server } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as pause } from "node:timers/promises";

export const LOOPBACK = "127.0.0.1";

export interface Running {
  child: ChildProcess;
  /** The latest part of the program's output. */
  output(): string;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

const MAX_OUTPUT_CHARACTERS = 200_000;
const POLL_INTERVAL_MS = 20;
const RETRY_INTERVAL_MS = 200;
const DEFAULT_TIMEOUT_MS = 45_000;
const cleanUps = new Set<() => void>();
process.on("exit", () => {
  for (const cleanUp of [...cleanUps].reverse()) cleanUp();
});

/** Starts a program and collects its output. The program is killed when this process exits. */
export function run(command: string, args: readonly string[], options: SpawnOptions = {}): Running {
  const child = spawn(command, args, options);
  let output = "";
  const keep = (text: unknown): void => void (output = (output + String(text)).slice(-MAX_OUTPUT_CHARACTERS));
  for (const stream of [child.stdout, child.stderr]) stream?.on("data", keep);
  const kill = (): void => void child.kill("SIGKILL");
  cleanUps.add(kill);
  const exited = once(child, "exit")
    .catch(keep)
    .finally(() => cleanUps.delete(kill));
  return {
    child,
    output: () => output,
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await exited;
    },
  };
}

export function scratchFolder(): string {
  const folder = mkdtempSync(join(tmpdir(), "thermobus-"));
  cleanUps.add(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

/** Resolves with the first truthy result of `check`. */
export async function until<T>(
  check: () => T | Promise<T>,
  what: string | (() => string),
  timeoutMs = DEFAULT_TIMEOUT_MS,
): Promise<NonNullable<T>> {
  for (const end = performance.now() + timeoutMs; performance.now() < end;) {
    const result = await check();
    if (result) return result;
    await pause(POLL_INTERVAL_MS);
  }
  throw new Error(`Gave up waiting for ${typeof what === "string" ? what : what()}`);
}

/** Repeats `assertion` until it no longer throws, and returns its result. If it never passes, its last error is thrown. */
export async function eventually<T>(
  assertion: () => T | Promise<T>,
  timeoutMs = DEFAULT_TIMEOUT_MS,
): Promise<T> {
  for (const end = performance.now() + timeoutMs; ;) {
    try {
      return await assertion();
    } catch (error) {
      if (performance.now() >= end) throw error;
    }
    await pause(RETRY_INTERVAL_MS);
  }
}

export async function untilPrinted(program: Running, text: string, timeoutMs?: number): Promise<void> {
  const description = (): string => `"${text}" in:\n${program.output()}`;
  await until(
    () => program.output().includes(text) || program.child.exitCode !== null,
    description,
    timeoutMs,
  );
  if (!program.output().includes(text)) throw new Error(`The program ended before printing ${description()}`);
}

/** These ports lie below those that the operating system gives to connections, and to servers that ask for port 0. */
const PORTS = { first: 20_000, end: 32_000, perProcess: 200 };
let ownPorts: Promise<number> | undefined;
let portsGiven = 0;

function tryToListen(port: number): Promise<Server | undefined> {
  const server = createServer().listen(port, LOOPBACK);
  return once(server, "listening").then(
    () => server,
    () => undefined,
  );
}

/** Reserves a block of ports until this process ends, by listening on the first of them. Returns that port. */
async function reservePorts(): Promise<number> {
  for (let first = PORTS.first; first < PORTS.end; first += PORTS.perProcess)
    if ((await tryToListen(first))?.unref()) return first;
  throw new Error("No block of ports is free");
}

/** A port for a program that will start later. Tests that run side by side never get the same port. */
export async function freePort(): Promise<number> {
  const first = await (ownPorts ??= reservePorts());
  for (let tries = 0; tries < PORTS.perProcess; tries++) {
    const port = first + 1 + (portsGiven++ % (PORTS.perProcess - 1));
    const server = await tryToListen(port);
    if (!server) continue;
    await once(server.close(), "close");
    return port;
  }
  throw new Error(`No port after ${first} is free`);
}

export interface PtyPair extends Running {
  near: string;
  far: string;
}

/** Makes two joined pseudo-terminals. The same folder gives the same paths, to simulate an adapter that is plugged in again. */
export async function ptyPair(folder = scratchFolder()): Promise<PtyPair> {
  const [near, far] = [join(folder, "near"), join(folder, "far")];
  const socat = run(
    "socat",
    [near, far].map((path) => `pty,raw,echo=0,link=${path}`),
  );
  await until(
    () => existsSync(near) && existsSync(far),
    () => `socat's ptys: ${socat.output()}`,
  );
  return { ...socat, near, far };
}
