/**
 * Makes sure that only a browser that may load the dashboard can command the cell. `httpNodeAuth` guards a dashboard's
 * page, but not its socket. So before each command, the page asks for a token at its own address, through that login.
 */
import { randomUUID } from "node:crypto";
import type { NodeAPI } from "node-red";
import type { Clock } from "../../src/time/clock";
import { isPlainObject } from "../../src/common/loose-values";
import { TOKEN_QUERY } from "./protocol";

/** Long enough for a Stop that is held up by a busy Node-RED. */
const TOKEN_LIFETIME_MS = 60_000;
const MAX_TOKENS = 1000;

function settingOf({ settings }: NodeAPI, name: string): unknown {
  return (settings as unknown as Record<string, unknown>)[name];
}

/** The paths at which the dashboards serve their pages, within `httpNodeRoot`. */
function dashboardPaths(RED: NodeAPI): string[] {
  const classic = settingOf(RED, "ui");
  const paths = [isPlainObject(classic) && typeof classic.path === "string" ? classic.path : "ui"];
  RED.nodes.eachNode((node) => {
    if (node.type === "ui-base" && "path" in node) paths.push(String(node.path));
  });
  return paths.map((path) => `/${path}/`.replace(/\/+/g, "/").toLowerCase());
}

export class CommandTokens {
  /** When each token was issued. */
  private readonly issued = new Map<unknown, number>();

  constructor(private readonly clock: Clock) {}

  issue(): string {
    const token = randomUUID();
    if (this.issued.set(token, this.clock.now()).size > MAX_TOKENS)
      this.issued.delete(this.issued.keys().next().value);
    return token;
  }

  /** Whether the token is valid. Each is valid for one command. */
  redeem(token: unknown): boolean {
    const issuedAt = this.issued.get(token) ?? -Infinity;
    this.issued.delete(token);
    return this.clock.now() - issuedAt <= TOKEN_LIFETIME_MS;
  }
}

/** Starts handing out tokens. Returns undefined if there is no `httpNodeAuth`, so that commands need none. */
export function serveTokens(RED: NodeAPI, clock: Clock): CommandTokens | undefined {
  if (!settingOf(RED, "httpNodeAuth")) return undefined;
  const tokens = new CommandTokens(clock);
  RED.httpNode.use((request, response, next) => {
    const isAsked = request.method === "GET" && TOKEN_QUERY in request.query;
    // A login of the user's own may guard only the dashboard's path, so no other path gives a token.
    if (isAsked && dashboardPaths(RED).some((path) => `${request.path}/`.toLowerCase().startsWith(path)))
      response.set("Cache-Control", "no-store").json({ token: tokens.issue() });
    else next();
  });
  return tokens;
}

/** Returns the name of a setting that gives a dashboard's page a login, and leaves its socket open. */
export function settingWithOpenSocket(RED: NodeAPI): string | undefined {
  return ["dashboard", "ui"].find((name) => {
    const setting = settingOf(RED, name);
    return isPlainObject(setting) && setting.middleware !== undefined && setting.ioMiddleware === undefined;
  });
}
