import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import type { Request, RequestHandler, Response } from "express";
import { hasCode, messageOf, ThermobusError } from "../../src/common/errors";
import type { RawConfig } from "../../src/common/fields";
import { isPlainObject } from "../../src/common/loose-values";

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
    readonly details: object = {},
  ) {
    super(message);
  }
}

/** A CSV response that is streamed, because it may be too long to hold in memory. */
export class CsvFile {
  constructor(
    readonly name: string,
    readonly chunks: AsyncIterable<string>,
  ) {}
}

/** Responds with the result of `handle` as JSON, or with `{ error }`. An invalid parameter gives status 400. */
export function routeHandler(handle: (request: Request) => unknown): RequestHandler {
  const respond = async (request: Request, response: Response): Promise<void> => {
    try {
      const answer = await handle(request);
      if (answer instanceof CsvFile)
        await pipeline(Readable.from(answer.chunks, { highWaterMark: 1 }), response.attachment(answer.name));
      else response.json(answer);
    } catch (error) {
      // A failed download has already closed its connection, which tells the client about the failure.
      if (response.headersSent || response.destroyed) return;
      if (error instanceof HttpError)
        response.status(error.status).json({ error: error.message, ...error.details });
      else if (!(error instanceof ThermobusError)) response.status(500).json({ error: messageOf(error) });
      else
        response
          .status(hasCode(error, "INVALID_CONFIG") ? 400 : 502)
          .json({ error: messageOf(error), code: error.code });
    }
  };
  return (request, response) => void respond(request, response);
}

export function requireObject(value: unknown, name: string): RawConfig {
  if (!isPlainObject(value)) throw new HttpError(400, `${name} must be a JSON object`);
  return value;
}
