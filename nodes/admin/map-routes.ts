import type { Request } from "express";
import { messageOf } from "../../src/common/errors";
import { choiceField, readField } from "../../src/common/fields";
import { isBlank, isPlainObject } from "../../src/common/loose-values";
import { exportCsv, exportJson } from "../../src/maps/files/export";
import { MAX_FILE_BYTES, TOO_LARGE } from "../../src/maps/files/sheet";
import { readAnswers } from "../../src/maps/inspect/import-questions";
import type { Corrections } from "../../src/maps/inspect/report";
import { mapRows } from "../../src/maps/rows/row-field";
import { HttpError, requireObject } from "./http";
import { runMapJob } from "./map-jobs";

async function readBody(request: Request): Promise<Buffer> {
  if (Number(request.headers["content-length"]) > MAX_FILE_BYTES) throw new HttpError(400, TOO_LARGE);
  // A body parser has already consumed the bytes, because raw-body.ts could not prevent that.
  if (request.is("json")) return Buffer.from(JSON.stringify(request.body));
  if (request.is("urlencoded"))
    throw new HttpError(400, "send the file with Content-Type: application/octet-stream");
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size > MAX_FILE_BYTES) throw new HttpError(400, TOO_LARGE);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Reads an upload. The rest of a refused upload is discarded, or the client might never see the response. */
function bytesOf(request: Request): Promise<Buffer> {
  return readBody(request).finally(() => request.resume());
}

export async function parseMap(request: Request): Promise<unknown> {
  const bytes = await bytesOf(request);
  const { addresses } = request.query;
  const addressing = isBlank(addresses)
    ? undefined
    : readField("addresses", choiceField("reference", "plain"), addresses);
  return runMapJob({ kind: "parse", bytes, addressing });
}

/** Reads a query parameter that holds JSON. */
function jsonIn<T>(name: string, query: unknown, read: (content: unknown) => T): T {
  try {
    return read(isBlank(query) ? {} : typeof query === "string" ? JSON.parse(query) : query);
  } catch (error) {
    throw new HttpError(
      400,
      error instanceof SyntaxError ? `${name} is not valid JSON: ${error.message}` : messageOf(error),
    );
  }
}

function readCorrections(content: unknown): Corrections {
  const isNumbered = (value: unknown, isValid: (inner: unknown) => boolean): boolean =>
    isPlainObject(value) &&
    Object.entries(value).every(([key, inner]) => /^[1-9]\d*$/.test(key) && isValid(inner));
  if (isNumbered(content, (cells) => isNumbered(cells, (cell) => typeof cell === "string")))
    return content as Corrections;
  throw new Error('corrections must give texts by row and column number, such as {"5":{"2":"0x0100"}}');
}

export async function inspectMap(request: Request): Promise<unknown> {
  const bytes = await bytesOf(request);
  const { answers, corrections, try: tried } = request.query;
  const tryRows = typeof tried === "string" ? tried.split(",").map(Number) : undefined;
  return runMapJob({
    kind: "inspect",
    bytes,
    answers: jsonIn("answers", answers, readAnswers),
    tryRows,
    corrections: jsonIn("corrections", corrections, readCorrections),
  });
}

export function exportMap(body: unknown): { text: string } {
  const { rows, format } = requireObject(body, "the body");
  const write = readField("format", choiceField("csv", "json"), format) === "csv" ? exportCsv : exportJson;
  return { text: write(readField("rows", mapRows, rows)) };
}
