/** The editor's routes write through the deployed node, so its limits and a trip hold for them too. */
const assert = require("node:assert/strict");
const { addAdminRoutes } = require("../../dist/nodes/admin/routes");
const { CELL, oven, SETPOINT, SUPERVISOR } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const OVEN = oven("oven", 1, {
  cell: "cell",
  limits: { setpoint: { max: 200 } },
  safe: { setpoint: 20 },
  wires: [],
});

/** Returns the routes by their method and path, each with the permission that it needs and its handler. */
function routesOn(nodes) {
  const routes = new Map();
  const adder = (method) => (path, permission, handle) =>
    routes.set(`${method} ${path}`, { permission, handle });
  addAdminRoutes({
    nodes,
    auth: { needsPermission: (permission) => permission },
    httpAdmin: { get: adder("GET"), post: adder("POST"), delete: adder("DELETE") },
  });
  return routes;
}

async function start() {
  const heater = tm9x(1, 50);
  const red = await new VirtualRed([heater]).boot([CELL, SUPERVISOR, OVEN]);
  await red.run(2000);
  const routes = routesOn({
    getNode: (id) => red.nodes.get(id),
    eachNode: (visit) => red.flows.forEach(visit),
  });
  async function call(method, action, body, { id = "oven", type = "json" } = {}) {
    const answer = { status: 200 };
    const response = {
      status: (status) => Object.assign(answer, { status }) && response,
      json: (sent) => (answer.body = JSON.parse(JSON.stringify(sent))),
    };
    const request = { method, params: { id }, body, is: (asked) => asked === type };
    routes.get(`${method} /thermobus/devices/:id/${action}`).handle(request, response);
    await red.run(10_000);
    assert.ok(answer.body, "the route has not answered");
    return answer;
  }
  return { red, heater, call };
}

describe("the editor's routes", () => {
  it("need the write permission for all that can write, open a port or change a cell", () => {
    const open = [...routesOn({})].filter(
      ([route, { permission }]) => !route.startsWith("GET") && permission !== "thermobus.write",
    );
    assert.deepEqual(
      open.map(([route, { permission }]) => [route, permission]),
      ["devices/:id/compare", "maps/parse", "maps/inspect", "maps/export"].map((path) => [
        `POST /thermobus/${path}`,
        "thermobus.read",
      ]),
    );
  });
});

describe("a write from a device's form", () => {
  const values = { setpoint: 90 };

  it("reaches the instrument if the form is that of the deployed node", async () => {
    const { heater, call } = await start();
    const { fingerprint } = (await call("GET", "values")).body;
    assert.equal(typeof fingerprint, "string");
    const { status, body } = await call("POST", "write", { values, fingerprint });
    assert.deepEqual([status, body.outcome, heater.writes], [200, { setpoint: "written" }, [[SETPOINT, 90]]]);
  });

  for (const [what, status, body, options] of [
    ["a value above the node's limit", 400, { values: { setpoint: 201 } }],
    ["no point", 400, { values: {} }],
    ["a body that is not sent as JSON", 400, { values }, { type: "urlencoded" }],
    ["a form that differs from the deployed node", 409, { values, fingerprint: "other" }],
    ["a node that is not deployed", 404, { values }, { id: "other" }],
  ])
    it(`writes nothing for ${what}`, async () => {
      const { heater, call } = await start();
      assert.deepEqual([(await call("POST", "write", body, options)).status, heater.writes], [status, []]);
    });

  it("does not replace the safe value of a trip", async () => {
    const { red, heater, call } = await start();
    await red.tell("supervisor", { action: "trip" }, 2000);
    const { status, body } = await call("POST", "write", { values });
    assert.deepEqual([status, body.code, heater.writes], [409, "TRIPPED", [[SETPOINT, 20]]]);
  });

  it("fails if the instrument acknowledges the value but does not take it", async () => {
    const { heater, call } = await start();
    heater.intercept = ({ words }) => words && "ignore";
    const { status, body } = await call("POST", "write", { values });
    assert.deepEqual([status, body.code], [502, "NOT_APPLIED"]);
  });
});

describe("a backup from a device's form", () => {
  it("is compared with no write, and restores only the setting that has changed", async () => {
    const { heater, call } = await start();
    const backup = (await call("GET", "backup")).body;
    heater.holding[0x100] = 55;
    assert.deepEqual([(await call("POST", "compare", { backup })).status, heater.writes], [200, []]);
    assert.deepEqual(
      [(await call("POST", "restore", { backup })).status, heater.writes],
      [200, [[0x100, 100]]],
    );
  });
});
