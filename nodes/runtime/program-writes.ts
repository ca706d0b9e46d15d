import type { ProgramWrite, Site } from "../../src/cell/site";
import { isPlainObject } from "../../src/loose-values";
import type { Message } from "./node-red";

type Tell = (entries: ProgramWrite["entries"], ending?: ProgramWrite["ending"]) => ProgramWrite;

/** For a message that a program has sent: tells it how the write goes, so that it needs no Catch node. */
export function tellProgram(
  site: Site,
  device: string,
  { program: tag, device: stamp, error }: Message,
): Tell | undefined {
  // A result or an error keeps the tag, but a write that is made from one is no longer the program's.
  if (!isPlainObject(tag) || typeof tag.id !== "string" || stamp !== undefined || error !== undefined)
    return undefined;
  const write = { program: tag.id, serial: Number(tag.serial), isSafe: tag.safe === true, device };
  return (entries, ending) => {
    const told = { ...write, entries, ending };
    site.programWrites.emit(told);
    return told;
  };
}
