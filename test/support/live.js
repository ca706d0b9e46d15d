/** A real Node-RED in which a test can trigger inject nodes and read messages over HTTP. */
const { startNodeRed } = require("../../dist/tools/node-red");
const { eventually, until } = require("../../dist/tools/processes");
const { NO_DASHBOARD } = require("./dashboards");

/**
 * A device's `timeout` for tests that expect no fault. The instruments run in the test's process, which a busy machine
 * can hold up for longer than the default. The device would then go offline, with alarms and repeated writes.
 */
const PATIENT_TIMEOUT_MS = 2000;

const onTab = (z, nodes) => nodes.map((node, index) => ({ z, x: 200, y: 60 + 70 * index, ...node }));

const isConfig = ({ type }) => type === "thermobus-bus" || type === "thermobus-cell";

/** A flow of one tab. Buses and cells are config nodes, so they are not placed on the tab. */
const flowOf = (...nodes) => [
  { id: "tab", type: "tab", label: "Test" },
  ...nodes.filter(isConfig),
  ...onTab(
    "tab",
    nodes.filter((node) => !isConfig(node)),
  ),
];

/** A function node that stores the messages it receives, so that a test can fetch them with `heard(id)`. */
const tap = (id, z = "tab") => ({
  id,
  z,
  x: 600,
  y: 60,
  type: "function",
  outputs: 0,
  wires: [],
  func: `global.set("taps", [...(global.get("taps") ?? []).slice(-2000), { tap: "${id}", ...JSON.parse(JSON.stringify({ ...msg, req: null, res: null })) }]);`,
});

/** A tab that serves the stored messages of all taps at GET /taps. */
const TAP_ROUTE = [
  { id: "probe", type: "tab", label: "Probe" },
  ...onTab("probe", [
    { id: "probe-in", type: "http in", url: "/taps", method: "get", wires: [["probe-get"]] },
    {
      id: "probe-get",
      type: "function",
      outputs: 1,
      func: 'msg.payload = global.get("taps") ?? []; return msg;',
      wires: [["probe-out"]],
    },
    { id: "probe-out", type: "http response", wires: [] },
  ]),
];

async function live(flows, options = {}) {
  const nodeRed = await startNodeRed({ flows: [...flows, ...TAP_ROUTE], codeEditor: "ace", ...options });
  const call = (method, path, body, headers) =>
    fetch(`${nodeRed.url}/${path}`, {
      method,
      headers: { "content-type": "application/json", ...headers },
      body: body && JSON.stringify(body),
    });
  const heard = async (id) => {
    const response = await call("GET", "taps");
    // The route is missing for a moment during a deploy.
    return response.ok ? (await response.json()).filter((msg) => msg.tap === id) : [];
  };
  const startCount = () => nodeRed.output().match(/Started (modified )?(flows|nodes)/g).length;
  return {
    ...nodeRed,
    call,
    heard,
    hears: (id, matches = () => true, timeout) =>
      until(
        async () => (await heard(id)).findLast(matches),
        () => `${id} to receive ${matches}\n${nodeRed.output()}`,
        timeout,
      ),
    /** Waits until the tap `id` has received `count` matching messages whose timestamps are later than this call. */
    async hearsMore(id, count, matches = () => true) {
      const from = Date.now();
      await until(
        async () => (await heard(id)).filter((msg) => msg.timestamp > from && matches(msg)).length >= count,
        () => `${count} more messages at ${id}\n${nodeRed.output()}`,
      );
    },
    click: (id) => call("POST", `inject/${id}`),
    savedNode: async (id) => (await (await call("GET", "flows")).json()).find((node) => node.id === id),
    async deploy(next, type = "full") {
      const before = startCount();
      await call("POST", "flows", [...next, ...TAP_ROUTE], { "Node-RED-Deployment-Type": type });
      await until(() => startCount() > before, "the deploy");
    },
  };
}

/** Like `live`, but with no dashboard installed. Node-RED and its editor then start much sooner. */
const liveBare = (flows, options = {}) =>
  live(flows, { ...options, settings: { ...NO_DASHBOARD, ...options.settings } });

module.exports = { eventually, flowOf, live, liveBare, onTab, PATIENT_TIMEOUT_MS, tap, until };
