/** The short way with no table: makes the temperature's and the set point's rows from their addresses. */
import { looseText } from "../../../../src/common/loose-values";
import { scaleOf } from "../../../../src/maps/builders";
import { REFERENCE_TABLES } from "../../../../src/maps/files/addressing";
import { ROLES, type Role } from "../../../../src/maps/point";
import { parseInteger } from "../../../../src/maps/rows/cells";
import type { RawRow } from "../../../../src/maps/rows/row";
import { asText, el } from "../../dom";
import { text } from "../../strings";
import { withoutRole } from "./merge-rows";
import { labelled, openSelect, type RoleSource } from "./role-step";

const MAX_ADDRESS = 0xffff;

/** Converts a typed address to a Modbus table and an address that counts from 0. */
function locationOf(typed: string, base: string, table: string): { table: string; address: number } {
  const digits = looseText(typed) ?? "";
  const refuse = (key: string): never => {
    throw new Error(text(`import.short.${key}`, { address: typed.trim() }));
  };
  if (base === "reference" && !/^[34]\d{4,5}$/.test(digits)) refuse("noReference");
  if (/^0+[1-9]\d+$/.test(digits)) refuse("hexOrDecimal");
  const counted = parseInteger(base === "reference" ? digits.slice(1) : digits) ?? NaN;
  const address = counted - Number(base !== "zero");
  if (!(address >= 0 && address <= MAX_ADDRESS)) refuse("noAddress");
  return { address, table: base === "reference" ? (REFERENCE_TABLES[digits.charAt(0)] ?? table) : table };
}

export function twoAddresses(existing: readonly RawRow[]): RoleSource {
  const addressBox = (): HTMLInputElement => el("input", { type: "text", autocomplete: "off" });
  const addresses = { temperature: addressBox(), setpoint: addressBox() };
  const base = openSelect(
    ["zero", "one", "reference"].map((choice) => [choice, text(`import.short.bases.${choice}`)]),
  );
  const decimals = openSelect(
    [0, 1, 2, 3].map((count) => [String(count), `${count}: 250 = ${(250 * scaleOf(count)).toFixed(count)}`]),
  );
  const unit = el("select", {}, new Option("°C"), new Option("°F"));
  const table = el(
    "select",
    {},
    ...["holding", "input"].map((choice) => new Option(text(`import.choices.table.${choice}`), choice)),
  );
  const tablePart = labelled(text("rows.columns.table"), table);
  base.oninput = () => (tablePart.hidden = base.value === "reference");

  const rowFor = (role: Role): RawRow => ({
    name: role,
    ...locationOf(addresses[role].value, base.value, role === "temperature" ? table.value : "holding"),
    type: "int16",
    ...(decimals.value !== "0" && { scale: scaleOf(Number(decimals.value)) }),
    unit: unit.value,
    write: role === "setpoint",
    role,
  });
  const propose: RoleSource["propose"] = () => {
    if ([base, decimals, ...Object.values(addresses)].some(({ value }) => value.trim() === ""))
      return undefined;
    const [temperature, setpoint] = [rowFor("temperature"), rowFor("setpoint")];
    if (temperature.address === setpoint.address && temperature.table === setpoint.table)
      throw new Error(text("import.step.sameRow"));
    const replaced = existing.filter(({ name }) => ROLES.some((role) => role === name));
    const kept = existing.filter((row) => !replaced.includes(row));
    return {
      rows: [temperature, setpoint, ...kept.map(withoutRole)],
      changes: [
        ...replaced.map(({ name }) => text("import.short.replaces", { name: asText(name) })),
        ...kept.flatMap(({ name, role }) =>
          role ? text("import.short.losesRole", { name: asText(name) }) : [],
        ),
      ],
    };
  };
  return {
    title: text("import.short.title"),
    hint: text("import.short.hint"),
    leave: text("import.cancel"),
    common: [
      labelled(text("import.short.base"), base),
      labelled(text("rows.columns.decimals"), decimals),
      labelled(text("rows.columns.unit"), unit),
    ],
    controls: {
      temperature: [labelled(text("rows.columns.address"), addresses.temperature), tablePart],
      setpoint: [labelled(text("rows.columns.address"), addresses.setpoint)],
    },
    propose,
  };
}
