import { advanced, choiceField, numberField, readFields, textField, type RawConfig } from "../common/fields";
import type { Line } from "../protocol/line";

export const lineFields = {
  baudRate: numberField({ min: 50, max: 4_000_000, fallback: 9600 }),
  dataBits: choiceField(8, 7),
  parity: choiceField("none", "even", "odd"),
  stopBits: choiceField(1, 2),
};

export const busFields = {
  transport: choiceField("serial", "tcp", "modbus-tcp", "simulator"),
  echo: advanced(choiceField("auto", "on", "off")),
};

const host = textField();

/** Where the bus is: each transport needs its own properties and ignores the others'. */
export const endpointFields = {
  serial: { path: textField() },
  tcp: { host, port: numberField({ min: 1, max: 65535 }) },
  "modbus-tcp": { host, port: numberField({ min: 1, max: 65535, fallback: 502 }) },
  simulator: {},
};

export type Echo = "auto" | "on" | "off";

export type BusConfig = { line: Line; echo: Echo } & (
  | { transport: "serial"; path: string }
  | { transport: "tcp" | "modbus-tcp"; host: string; port: number }
  | { transport: "simulator" }
);

export function readBusConfig(raw: RawConfig): BusConfig {
  const { transport, echo } = readFields(busFields, raw);
  const common = { echo, line: readFields(lineFields, raw) };
  if (transport === "simulator") return { ...common, transport };
  if (transport === "serial") return { ...common, transport, ...readFields(endpointFields.serial, raw) };
  return { ...common, transport, ...readFields(endpointFields[transport], raw) };
}
