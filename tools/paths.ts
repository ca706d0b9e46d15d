import { join } from "node:path";

/** This file runs from dist/tools. */
export const ROOT = join(__dirname, "..", "..");
export const PACKAGE_NAME = "@thermobus/node-red-thermobus";
