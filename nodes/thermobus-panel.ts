import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Node, NodeAPI } from "node-red";
import { Timer } from "../src/time/clock";
import { quote } from "../src/common/errors";
import { ConfigError, readFieldOr } from "../src/common/fields";
import { isBlank, isPlainObject, looseBoolean } from "../src/common/loose-values";
import { panelFields } from "./panel/config";
import { digest } from "./panel/frames";
import { serveTokens, settingWithOpenSocket, type CommandTokens } from "./panel/login";
import { loaderFor } from "./panel/page-loader";
import { Panel, type Caller } from "./panel/panel";
import { onClose, onInput, startOrReportFailure, type Message, type NodeConfig } from "./runtime/node-red";
import { cellOf, siteOf } from "./runtime/site";
import { statusSetter, statusStrings } from "./runtime/status";

/** The panel counts as closed after this long without a request. An open page sends requests more often. */
const PAGE_TIMEOUT_MS = 8000;

function textIn(...candidates: unknown[]): string | undefined {
  return candidates.find((each) => typeof each === "string")?.slice(0, 100);
}

/**
 * Identifies the browser that sent a message. FlowFuse's dashboard uses `_client`, and the classic one uses
 * `socketid`.
 */
function callerOf({ _client, socketid }: Message): Caller & { address: Message } {
  const client = isPlainObject(_client) ? _client : {};
  const user = isPlainObject(client.user) ? client.user : {};
  const userLabel = [textIn(user.username, user.name, user.email), textIn(client.socketIp)]
    .filter(Boolean)
    .join(", ");
  return {
    connection: textIn(client.socketId, socketid) ?? "",
    by: userLabel ? `panel (${userLabel})` : "panel",
    address: { ...(_client !== undefined && { _client }), ...(socketid !== undefined && { socketid }) },
  };
}

function start(RED: NodeAPI, node: Node, config: NodeConfig, tokens: CommandTokens | undefined): void {
  const cell = cellOf(RED, config.cell);
  if (!cell) throw new ConfigError("cell", "is not set");
  const site = siteOf(RED);
  const code = readFileSync(join(__dirname, "panel", "page.js"), "utf8");
  const build = digest(code);
  const page = loaderFor(code, build);
  const hasHorn = readFieldOr(panelFields.horn, config.horn) === true;
  const panel = new Panel(cell, site, { build, hasHorn, tokens });
  if (!hasHorn && !isBlank(config.horn) && looseBoolean(config.horn) === undefined)
    node.warn(`horn must be true or false, not ${quote(config.horn)}. The panel runs with no horn`);
  const setStatus = statusSetter(node);
  const { text } = statusStrings(RED);
  const openSetting = settingWithOpenSocket(RED);
  const showStatus = (shape: "ring" | "dot", key: string): void =>
    setStatus({
      fill: openSetting ? "yellow" : "grey",
      shape,
      text: text(openSetting ? "panel.socketIsOpen" : key),
    });
  const showClosed = (): void => showStatus("ring", "panel.closed");
  if (openSetting)
    node.warn(
      `${openSetting}.middleware in settings.js guards the dashboard's page, but not its socket. Anybody who can reach Node-RED may be able to command ${cell.name}. Set ${openSetting}.ioMiddleware too: see "Login" in the panel's docs`,
    );
  const pageTimeout = new Timer(site.clock, showClosed);
  showClosed();

  // Send JSON text. It is cheap to clone, and a dashboard's store cannot merge it with an older message.
  panel.broadcasts.on((broadcast) => node.send([{ payload: JSON.stringify(broadcast) }]));
  onInput(
    node,
    () => cell.name,
    async (msg, send) => {
      const { payload: request } = msg;
      // Ignore our own output, which comes back if the template node passes messages through.
      if (!isPlainObject(request)) return;
      const { address, ...caller } = callerOf(msg);
      showStatus("dot", "panel.open");
      pageTimeout.start(PAGE_TIMEOUT_MS);
      if (request.ask === "page") {
        send([{ ...address, payload: { page } }]);
      } else if (typeof request.id === "string") {
        const answer = await panel.answer(request.id.slice(0, 64), request, caller);
        if (answer) send([{ ...address, payload: JSON.stringify(answer) }]);
      }
    },
  );
  onClose(node, () => {
    pageTimeout.stop();
    panel.close();
  });
}

export = function register(RED: NodeAPI): void {
  const tokens = serveTokens(RED, siteOf(RED).clock);
  RED.nodes.registerType("thermobus-panel", function (this: Node, config: NodeConfig) {
    RED.nodes.createNode(this, config);
    startOrReportFailure(this, config.name || "Panel", () => start(RED, this, config, tokens));
  });
};
