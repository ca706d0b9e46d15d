import {
  addressClash,
  supportsLine,
  hecClash,
  isBroadcast,
  scaleClash,
} from "../../../src/device/compatibility";
import { messageOf } from "../../../src/common/errors";
import type { RawConfig } from "../../../src/common/fields";
import { findModel } from "../../../src/maps/models";
import type { SupportedLineSettings, Model } from "../../../src/maps/register-map";
import { unknownRowKeys } from "../../../src/maps/rows/row-field";
import { describeLine, sameLine } from "../../../src/protocol/line";
import { busNode, isOverTcp, lineOf } from "../bus-nodes";
import { text } from "../strings";
import { deviceLabel, deviceNodesOn, isMapKnown, mapOf, addressOf } from "./node-map";

function describeSupportedLine({ baudRates, dataBits, parities, stopBits }: SupportedLineSettings): string {
  const parity = parities.map((name) => name.charAt(0).toUpperCase());
  return `${baudRates.join(", ")} · ${[dataBits, parity, stopBits].map((choices) => choices.join("/")).join(" ")}`;
}

function lineWarnings(model: Model, config: RawConfig, bus: EditorNode): string[] {
  const { line: supported, protocol } = mapOf(model, config);
  const line = lineOf({ ...bus, ...(config.line as RawConfig | undefined) });
  const warnings: string[] = [];
  if (protocol === "hec" && bus.transport === "modbus-tcp") warnings.push(text("warnings.hecOverGateway"));
  if (isOverTcp(bus) && !sameLine(line, lineOf(bus))) warnings.push(text("warnings.lineOverTcp"));
  if (!supported || bus.transport === "simulator") return warnings;
  if (!supportsLine(supported, line)) {
    warnings.push(
      text("warnings.line", {
        title: model.title,
        line: describeLine(line),
        supported: describeSupportedLine(supported),
      }),
    );
  } else if (line.parity === "none" && (supported.stopBitsWithoutParity ?? line.stopBits) !== line.stopBits) {
    warnings.push(text("warnings.stopBits", { title: model.title, line: describeLine(line) }));
  }
  return warnings;
}

function scaleWarnings(model: Model, config: RawConfig, node: EditorNode): string[] {
  const other = findModel(node.type);
  if (!other || !isMapKnown(model, config) || !isMapKnown(other, node)) return [];
  const map = mapOf(model, config);
  const name = scaleClash(map, mapOf(other, node));
  if (name === undefined) return [];
  const point = map.points.get(name)?.label ?? name;
  return [text("warnings.scale", { point, other: deviceLabel(other, node) })];
}

function addressWarnings(model: Model, config: RawConfig, bus: EditorNode): string[] {
  const own = addressOf(config);
  if (own && isBroadcast(own, bus.transport === "modbus-tcp")) return [text("warnings.broadcast")];
  return deviceNodesOn(config.bus).flatMap((node) => {
    const other = node.id === config.id ? undefined : addressOf(node);
    if (!own || !other) return [];
    const params = { other: deviceLabel(findModel(node.type), node), address: own.unit };
    if (hecClash(own, other)) return text("warnings.hecAlone", params);
    if (addressClash(own, other)) return text("warnings.address", params);
    return own.unit === other.unit && own.protocol === other.protocol
      ? scaleWarnings(model, config, node)
      : [];
  });
}

/** Warns about options that are each valid but contradict each other. */
function optionWarnings(model: Model, config: RawConfig): string[] {
  try {
    if (isMapKnown(model, config)) model.mapFor(config);
    return [];
  } catch (error) {
    return [messageOf(error)];
  }
}

export function warningsFor(model: Model, config: RawConfig): string[] {
  const bus = busNode(config.bus);
  return [
    ...optionWarnings(model, config),
    ...unknownRowKeys(model.options, config),
    ...(bus ? [...lineWarnings(model, config, bus), ...addressWarnings(model, config, bus)] : []),
  ];
}
