import { ConfigError } from "../common/fields";
import { onlyWrites } from "../maps/register-map";
import { hecClash, isBroadcast, type DeviceAddress } from "./compatibility";
import type { DeviceConfig } from "./config";

function addressOf({ model, map }: DeviceConfig, unit: DeviceAddress["unit"]): DeviceAddress {
  return { type: model.type, protocol: map.protocol, unit };
}

/** Throws a ConfigError if the device cannot work on its bus. `others` are the devices that are already there. */
export function checkBusCompatibility(
  config: DeviceConfig,
  isGateway: boolean,
  others: Iterable<{ config: DeviceConfig; address: DeviceAddress["unit"] }>,
): void {
  const own = addressOf(config, config.address);
  if (isBroadcast(own, isGateway))
    throw new ConfigError("address", "is 0, which on a serial line is the broadcast address. Use 1 to 255");
  if (own.unit === 0 && onlyWrites(config.map))
    throw new ConfigError("address", "is 0, and no row can be read to show that this is no broadcast");
  if (own.protocol === "hec" && isGateway)
    throw new ConfigError(
      "protocol",
      "is hec, whose frames cannot cross a Modbus TCP gateway. Use modbus, or a tcp bus",
    );
  const clashing = [...others].find((other) => hecClash(own, addressOf(other.config, other.address)));
  if (clashing)
    throw new ConfigError(
      "address",
      `clashes with ${clashing.config.name}: a HEC device with address "none" must be the only one on its bus`,
    );
}
