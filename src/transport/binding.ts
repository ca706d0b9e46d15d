/** Opens ports with serialport's binding. Its stream is not used, since its read loop can spin: see serial-pipe.ts. */
import { createRequire } from "node:module";
import { SerialPort } from "serialport";
import type { Line } from "../protocol/line";
import type { FdPoller, OpenPort } from "./serial-pipe";

export interface BindingPort extends Omit<OpenPort, "setLine"> {
  openOptions: object;
  update(options: { baudRate: number }): Promise<void>;
  set(options: Record<string, boolean>): Promise<void>;
}

type OpenOptions = Line & { path: string; lock: boolean };

interface NativeBinding {
  asyncOpen(path: string, options: object): Promise<number>;
  asyncClose(fd: number): Promise<void>;
}

interface LinuxPort extends BindingPort {
  poller: FdPoller & { stop(): void };
}

const { binding } = SerialPort as unknown as {
  binding: { open(options: OpenOptions): Promise<BindingPort> };
};

/** What the binding itself opens a port with on Linux. */
const LINUX_DEFAULTS = {
  vmin: 1,
  vtime: 0,
  rtscts: false,
  xon: false,
  xoff: false,
  xany: false,
  hupcl: true,
};

const linuxPorts = new Map<number, LinuxPort>();

function bindingModule(name: string): unknown {
  return createRequire(require.resolve("serialport"))(`@serialport/bindings-cpp/dist/${name}`);
}

export function nativeBinding(): NativeBinding {
  return bindingModule("load-bindings") as NativeBinding;
}

/**
 * The binding never frees a port's poller, so a port that is opened again and again would leak. A poller knows only
 * the number of its file descriptor, so one port object is kept for each number, and used again.
 */
async function reopenOnLinux(options: OpenOptions): Promise<BindingPort> {
  const { LinuxPortBinding } = bindingModule("linux") as {
    LinuxPortBinding: new (fd: number, options: object) => LinuxPort;
  };
  const openOptions = { ...LINUX_DEFAULTS, ...options };
  const fd = await nativeBinding().asyncOpen(options.path, openOptions);
  const port = linuxPorts.get(fd) ?? new LinuxPortBinding(fd, openOptions);
  linuxPorts.set(fd, port);
  let closed: Promise<void> | undefined;
  const close = (): Promise<void> => {
    port.poller.stop();
    return nativeBinding().asyncClose(fd);
  };
  return {
    fd,
    openOptions,
    poller: port.poller,
    read: (buffer, offset, length) => port.read(buffer, offset, length),
    write: (bytes) => port.write(bytes),
    update: (line) => port.update(line),
    set: (modemLines) => port.set(modemLines),
    close: () => (closed ??= close()),
  };
}

export function openBindingPort(options: OpenOptions, isReopen: boolean): Promise<BindingPort> {
  return isReopen && process.platform === "linux" ? reopenOnLinux(options) : binding.open(options);
}
