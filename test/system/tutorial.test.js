/** Follows docs/tutorial.md from what `npm start` gives. The steps are in tools/tutorial-steps.ts. */
const assert = require("node:assert/strict");
const { launchBrowser } = require("../../dist/tools/browser");
const { readExample } = require("../../dist/tools/examples");
const { eventually, until } = require("../../dist/tools/processes");
const { npmStart, Tutorial } = require("../../dist/tools/tutorial-steps");
const { invalidNodes, keepPicture } = require("../support/editor");

const RAMP_TIMEOUT_MS = 60_000;
const EXAMPLE = readExample("tutorial");

/** A form may store a number as text. */
const asTexts = (value) =>
  JSON.parse(JSON.stringify(value, (_, each) => (typeof each === "number" ? String(each) : each)));

describe("the tutorial", function () {
  this.timeout(600_000);
  let browser, demo, tutorial;

  const deployed = async () => (await fetch(`${demo.url}/flows`)).json();

  /** Reads the TM9x on a simulated bus with a request of its own, past the oven's node and the panel. */
  async function setpointOn(busName) {
    const bus = (await deployed()).find(({ name }) => name === busName);
    const response = await fetch(`${demo.url}/thermobus/test`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body: JSON.stringify({
        bus,
        node: { type: "thermobus-tm9x", address: 1, decimals: 0 },
        points: ["setpoint"],
      }),
    });
    assert.equal(response.status, 200);
    return (await response.json()).reading.values.setpoint;
  }
  const setpoint = () => setpointOn("Oven bus");
  const untilSetpoint = (value) =>
    until(async () => (await setpoint()) === value, `the set point ${value}`, RAMP_TIMEOUT_MS);

  async function assertFlowIsTheExample() {
    const flows = await deployed();
    const oven = flows.findLast(({ name }) => name === "Oven");
    const made = [oven, flows.find(({ name }) => name === "Warm-up")];
    const ownToEachCopy = ["id", "z", "x", "y", "wires", "bus", "cell"];
    for (const node of made)
      for (const [key, value] of Object.entries(EXAMPLE.find(({ type }) => type === node.type)))
        if (!ownToEachCopy.includes(key)) assert.deepEqual(asTexts(node[key]), asTexts(value), key);
  }

  before(async () => (browser = await launchBrowser()));
  after(() => browser.close());
  beforeEach(async () => {
    demo = await npmStart();
    tutorial = await Tutorial.open(browser, demo.url);
  });
  afterEach(async function () {
    const context = tutorial.editor.context();
    if (this.currentTest.state === "failed")
      for (const [index, page] of context.pages().entries())
        await keepPicture(page, `tutorial-failed-${index}`);
    await context.close();
    await demo.stop();
  });

  it("leads to a protected oven that has run a recipe, tripped on purpose and printed its report", async () => {
    await tutorial.addBus();
    await tutorial.findOven();
    await tutorial.protect();
    await tutorial.writeRecipe();
    await assertFlowIsTheExample();
    assert.deepEqual([await setpoint(), await invalidNodes(tutorial.editor)], [25, []]);

    await tutorial.startRun();
    await untilSetpoint(40);
    await untilSetpoint(50);
    await tutorial.awaitRun();
    await untilSetpoint(20);

    await tutorial.lowerTripLimit();
    await Promise.all([tutorial.trip(), untilSetpoint(40)]);
    assert.equal(await setpoint(), 20);
    await tutorial.reset();
    await assertFlowIsTheExample();
    // The demo's own oven, which has one decimal, is still at 25 °C.
    assert.deepEqual([await setpoint(), await setpointOn("Simulated cell")], [20, 250]);

    const printed = await browser.newPage();
    await printed.setContent(await tutorial.report());
    const [text, pdf] = [await printed.innerText("body"), await printed.pdf({ format: "A4" })];
    for (const expected of [/Every hold was met in band/, /Warm-up/, /Test 1/, /SIMULATED/])
      assert.match(text, expected);
    assert.equal(/\/Count (\d+)/.exec(pdf.toString("latin1"))[1], "1", "the number of pages");

    await tutorial.panel.getByRole("button", { name: "Journal" }).click();
    const journal = tutorial.panel.getByRole("dialog");
    for (const expected of [/above 30/, /reset/i, /setting.*90.*30/, /setting.*30.*90/])
      await eventually(async () => assert.match(await journal.innerText(), expected));
    assert.deepEqual(tutorial.editor.errors, []);
  });

  it("has a flow to import, which runs beside the demo", async () => {
    await tutorial.importFlow();
    await tutorial.startRun();
    await untilSetpoint(40);
    await tutorial.panel.getByRole("button", { name: "Stop", exact: true }).click();
    await tutorial.panel.getByText(/Every safe value is confirmed/).waitFor();
    assert.deepEqual(
      [await setpoint(), await invalidNodes(tutorial.editor), tutorial.editor.errors],
      [20, [], []],
    );
  });
});
