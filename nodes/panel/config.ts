import { booleanField } from "../../src/common/fields";

/** The panel node's properties, besides its cell. */
export const panelFields = { horn: booleanField(false) };
