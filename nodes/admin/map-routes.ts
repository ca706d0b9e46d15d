import type { Request } from "express";
import { messageOf } from "../../src/errors";
import { choiceField, readField } from "../../src/fields";
import { isBlank } from "../../src/loose-values";
import { AmbiguousAddress } from "../../src/maps/files/addressing";
import { exportCsv, exportJson } from "../../src/maps/files/export";
import { importMap, LARGEST_FILE, TOO_LARGE, type Imported } from "../../src/maps/files/import";
import { mapRows } from "../../src/maps/rows/row-field";
import { HttpError, objectIn } from "./http";

async function bytesOf(request: Request): Promise<Buffer> {
  if (Number(request.headers["content-length"]) > LARGEST_FILE) throw new HttpError(400, TOO_LARGE);
  // Some parser has consumed them after all: see raw-body.ts.
  if (request.is("json")) return Buffer.from(JSON.stringify(request.body));
  if (request.is("urlencoded"))
    throw new HttpError(400, "send the file with Content-Type: application/octet-stream");
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > LARGEST_FILE) throw new HttpError(400, TOO_LARGE);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

export async function parseMap(request: Request): Promise<Imported> {
  const { addresses } = request.query;
  const addressing = isBlank(addresses)
    ? undefined
    : readField("addresses", choiceField("reference", "plain"), addresses);
  // What is left of a refused upload is thrown away, or the sender might never see the answer.
  const bytes = await bytesOf(request).finally(() => request.resume());
  try {
    return importMap(bytes, addressing);
  } catch (error) {
    throw new HttpError(400, messageOf(error), error instanceof AmbiguousAddress ? { ask: "addresses" } : {});
  }
}

export function exportMap(body: unknown): { text: string } {
  const { rows, format } = objectIn(body, "the body");
  const write = readField("format", choiceField("csv", "json"), format) === "csv" ? exportCsv : exportJson;
  return { text: write(readField("rows", mapRows, rows)) };
}
