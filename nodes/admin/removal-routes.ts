/** Lets the editor list the members that the cells miss, and accept their removal. */
import type { Request } from "express";
import type { NodeAPI } from "node-red";
import { siteOf } from "../runtime/site";
import { HttpError, requireObject } from "./http";
import type { MissingReport } from "./reports";
import { senderOf } from "./setup-routes";

export function missingMembers(RED: NodeAPI): { missing: MissingReport[] } {
  return {
    missing: siteOf(RED).openCells.flatMap((cell) =>
      cell.missing.map(({ id, name }) => ({ cell: cell.id, member: id, name })),
    ),
  };
}

export function acceptRemoval(RED: NodeAPI, request: Request): { missing: MissingReport[] } {
  const { member } = requireObject(request.body, "the body");
  const cell = siteOf(RED).openCells.find(({ id }) => id === request.params.id);
  const missing = cell?.missing.find(({ id }) => id === member);
  if (!cell || !missing) throw new HttpError(404, "there is no such cell, or it does not miss that member");
  cell.acceptRemoval(missing.id);
  cell.noteAction(`accept the removal of ${missing.name}`, senderOf(request));
  return missingMembers(RED);
}
