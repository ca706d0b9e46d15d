/** With `httpNodeAuth`, the panel obeys only a command whose token was fetched through that login. */
const assert = require("node:assert/strict");
const { serveTokens, settingWithOpenSocket } = require("../../dist/nodes/panel/login");
const { Panel } = require("../../dist/nodes/panel/panel");
const { TOKEN_QUERY } = require("../../dist/nodes/panel/protocol");
const { CELL, oven, SETPOINT } = require("../support/cell-flow");
const { tm9x } = require("../support/slave");
const { VirtualRed } = require("../support/virtual-red");

const CALLER = { connection: "browser", by: "panel" };

/** `fetchToken` returns undefined if the request is passed on to the next handler. */
function login(clock, settings) {
  let handle;
  const RED = {
    settings: { httpNodeAuth: { user: "operator" }, ...settings },
    httpNode: { use: (handler) => (handle = handler) },
    nodes: { eachNode: (visit) => visit({ type: "ui-base", path: "/dashboard" }) },
  };
  const fetchToken = (path = "/dashboard/cell", more = {}) => {
    let token;
    const response = { set: () => response, json: (body) => ({ token } = body) };
    handle({ method: "GET", path, query: { [TOKEN_QUERY]: "" }, ...more }, response, () => {});
    return token;
  };
  return { tokens: serveTokens(RED, clock), fetchToken };
}

/** `write` resolves with the code of its error, if any, and the set point that the oven then holds. */
async function open() {
  const heater = tm9x(1, 50);
  const red = await new VirtualRed([heater]).boot([
    CELL,
    oven("oven", 1, { cell: "cell", operate: ["setpoint"], limits: { setpoint: { max: 200 } } }),
  ]);
  await red.run(2000);
  const { tokens, fetchToken } = login(red.site.clock);
  const panel = new Panel(red.nodes.get("cell").cell, red.site, { build: "", hasHorn: false, tokens });
  let requestCount = 0;
  async function ask(request) {
    const answer = panel.answer(`request ${++requestCount}`, request, CALLER);
    await red.run(500);
    return answer;
  }
  async function write(value, token) {
    const { ticket, versions } = (await ask({ ask: "hello", needsParts: true })).answer.frame;
    const context = { ticket, layout: versions.layout, connection: CALLER.connection, token };
    const { error } = await ask({ ...context, ask: "write", device: "oven", point: "setpoint", value });
    return [error?.code, heater.holding[SETPOINT]];
  }
  return { red, fetchToken, write };
}

describe("a command to a panel behind a login", () => {
  it("writes nothing with no token, or with one that was never issued", async () => {
    const { fetchToken, write } = await open();
    fetchToken();
    for (const token of [undefined, "", "made up"])
      assert.deepEqual(await write(90, token), ["READ_ONLY", 80]);
  });

  it("is obeyed once for each token", async () => {
    const { fetchToken, write } = await open();
    const token = fetchToken();
    assert.deepEqual(await write(90, token), [undefined, 90]);
    assert.deepEqual(await write(100, token), ["READ_ONLY", 90]);
  });

  it("writes nothing with a token that is over a minute old", async () => {
    const { red, fetchToken, write } = await open();
    const [first, second] = [fetchToken(), fetchToken()];
    await red.run(58_000);
    assert.deepEqual(await write(90, first), [undefined, 90]);
    await red.run(2000);
    assert.deepEqual(await write(100, second), ["READ_ONLY", 90]);
  });
});

describe("the panel's login", () => {
  const clock = { now: () => 0 };

  it("gives a token only to a GET that asks for one, at a dashboard's own path", () => {
    const { fetchToken } = login(clock, { ui: { path: "plant" } });
    for (const path of ["/dashboard", "/Dashboard/cell", "/plant/"])
      assert.equal(typeof fetchToken(path), "string", path);
    for (const path of ["/", "/ui", "/dashboard-open", "/open/dashboard"])
      assert.equal(fetchToken(path), undefined, path);
    for (const more of [{ method: "POST" }, { query: {} }])
      assert.equal(fetchToken("/dashboard", more), undefined);
  });

  it("needs no tokens without httpNodeAuth", () => {
    assert.equal(login(clock, { httpNodeAuth: undefined }).tokens, undefined);
  });

  it("names a setting that guards a dashboard's page but not its socket", () => {
    const guard = () => {};
    for (const name of ["dashboard", "ui"]) {
      const named = (setting) => settingWithOpenSocket({ settings: { [name]: setting } });
      assert.equal(named({ middleware: guard }), name);
      assert.equal(named({ middleware: guard, ioMiddleware: guard }), undefined);
    }
  });
});
