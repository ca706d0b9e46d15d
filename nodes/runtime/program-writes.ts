import type { ProgramMember } from "../../src/cell/program-member";
import type { Site } from "../../src/site/site";
import { isPlainObject } from "../../src/common/loose-values";
import type { Message } from "./node-red";

export interface ProgramTag {
  member: ProgramMember;
  serial: number;
  isSafe: boolean;
}

/** Finds the running program that sent a message, so that the device node can tell it how the write goes. */
export function programTagOf(site: Site, { program: tag, device, error }: Message): ProgramTag | undefined {
  // Results and errors keep `msg.program`, but a write that a flow builds from them is not the program's write.
  if (!isPlainObject(tag) || typeof tag.id !== "string" || device !== undefined || error !== undefined)
    return undefined;
  const member = site.programs.get(tag.id);
  return member && { member, serial: Number(tag.serial), isSafe: tag.safe === true };
}
