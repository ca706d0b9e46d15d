#!/usr/bin/env node
import { parseArgs } from "node:util";
import { lineFields } from "../bus/config";
import { systemClock } from "../time/system-clock";
import { readDeviceConfig } from "../device/config";
import { messageOf } from "../common/errors";
import { numberField, readField, readFields } from "../common/fields";
import { findModel, models } from "../maps/models";
import { describeLine } from "../protocol/line";
import { Rack, STANDARD_RACK } from "./rack";
import type { Placement } from "./instrument";
import { serveSerial, serveTcp } from "./serve";

const TYPES = models
  .filter(({ variants }) => variants.length > 0)
  .map(({ type }) => type)
  .join(", ");

const USAGE = `Serves simulated instruments to any Modbus or HEC master.

Usage: thermobus-sim (--serial PATH | --tcp PORT | --modbus-tcp PORT) [options] [TYPE:ADDRESS[,option=value]...]

  --serial PATH      a serial port, or one end of a pty pair
  --tcp PORT         raw serial frames on 127.0.0.1, as a serial device server sends them
  --modbus-tcp PORT  Modbus TCP on 127.0.0.1, as a gateway sends it
  --baud N           9600 by default; over TCP it only sets the timing
  --data-bits 7|8    --parity none|even|odd    --stop-bits 1|2

Types: ${TYPES}. With none named, the first five are at addresses 1 to 5.
Example: thermobus-sim --tcp 5020 tm9x:1,decimals=1 hecr:2,protocol=hec`;

function parsePlacement(argument: string): Placement {
  const [typeAndAddress = "", ...pairs] = argument.split(",");
  const [type, address] = typeAndAddress.split(":");
  const model = findModel(type);
  if (!model) throw new Error(`${argument}: the type must be one of ${TYPES}`);
  const options = Object.fromEntries(pairs.map((pair) => pair.split("=", 2) as [string, string]));
  const unknownOption = Object.keys(options).find((name) => !Object.hasOwn(model.options, name));
  if (unknownOption !== undefined)
    throw new Error(`${argument}: a ${model.title} has no option "${unknownOption}"`);
  return { model, options, unit: readDeviceConfig(model, { ...options, address }).address };
}

function fail(problem: string): never {
  console.error(`thermobus-sim: ${problem}`);
  process.exit(1);
}

async function main(): Promise<void> {
  const text = { type: "string" } as const;
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      serial: text,
      tcp: text,
      "modbus-tcp": text,
      baud: text,
      "data-bits": text,
      parity: text,
      "stop-bits": text,
      help: { type: "boolean", short: "h" },
    },
  });
  if (values.help) {
    console.log(USAGE);
    return;
  }
  const { serial, tcp, "modbus-tcp": gateway, parity } = values;
  if ([serial, tcp, gateway].filter((given) => given !== undefined).length !== 1) {
    fail(`give exactly one of --serial, --tcp and --modbus-tcp\n\n${USAGE}`);
  }
  const line = readFields(lineFields, {
    baudRate: values.baud,
    dataBits: values["data-bits"],
    parity,
    stopBits: values["stop-bits"],
  });
  const placements = positionals.length > 0 ? positionals.map(parsePlacement) : STANDARD_RACK;
  const rack = new Rack(systemClock, placements);
  if (rack.instruments().length < placements.length) fail("two instruments have the same address");
  const options = { rack, clock: systemClock, line, isGateway: gateway !== undefined };
  const { endpoint } = await (serial === undefined
    ? serveTcp(readField("the port", numberField({ min: 0, max: 65535 }), tcp ?? gateway), options)
    : serveSerial(serial, options, fail));
  for (const { model, unit, map } of rack.instruments())
    console.log(`${model.title} at address ${unit} (${map.protocol})`);
  console.log(`Simulating on ${endpoint} at ${describeLine(line)}`);
}

main().catch((error: unknown) => fail(messageOf(error)));
