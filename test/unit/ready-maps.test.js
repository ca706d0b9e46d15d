/** Each ready map drives a fake of its controller as the heater of a cell. The tests judge by what the fake does. */
const assert = require("node:assert/strict");
const { CELL, program, SUPERVISOR } = require("../support/cell-flow");
const { deltaDtb, eurotherm3200, omronE5cc } = require("../support/controllers");
const { VirtualRed } = require("../support/virtual-red");

const CONTROLLERS = {
  "delta-dtb": { create: deltaDtb, stop: { run: false }, run: { run: true } },
  "omron-e5cc": { create: omronE5cc, stop: { stopped: true }, run: { stopped: false } },
  "eurotherm-3200": { create: eurotherm3200, stop: { mode: "standby" }, run: { mode: "run" } },
};

async function start(name, more) {
  const { create, stop } = CONTROLLERS[name];
  const { node, rows } = require(`../../maps/${name}.json`);
  const fake = create(1, () => red.clock.now());
  const red = new VirtualRed([fake]);
  const protection = {
    safe: { setpoint: 15, ...stop },
    watch: [{ point: "temperature", above: 150, trip: true }],
  };
  await red.boot([
    CELL,
    SUPERVISOR,
    {
      id: "heater",
      type: "thermobus-custom",
      bus: "bus",
      cell: "cell",
      address: 1,
      ...node,
      map: rows,
      ...protection,
      wires: [["readings"]],
      ...more,
    },
    program(["heater"], {
      cell: "cell",
      readZones: true,
      safeValue: "zones",
      steps: [{ target: 80.5, rate: 60, hold: 120_000 }],
    }),
  ]);
  await red.run(3000);
  return { red, fake };
}

const holding = async (name) => {
  const started = await start(name);
  assert.equal(await started.red.tell("program", { action: "start" }, 90_000), undefined);
  assert.equal(started.fake.heatsTo, 80.5);
  return started;
};
const runState = (red) => red.last("progress").state;

describe("the ready maps", () => {
  for (const [name, { run }] of Object.entries(CONTROLLERS))
    describe(name, () => {
      it("reads the controller, and writes nothing unasked", async () => {
        const { red, fake } = await start(name);
        const { temperature, setpoint, output } = red.last("readings");
        assert.deepEqual([temperature, setpoint, output, fake.writes], [25, 25, 42.5, []]);
      });

      it("ramps, holds, and ends at the safe value", async () => {
        const { red, fake } = await holding(name);
        await red.run(150_000);
        assert.deepEqual([runState(red), fake.heatsTo, fake.process.memoryWrites], ["done", 15, 0]);
      });

      it("keeps a run through an outage of 2.5 s, at any moment of a poll", async () => {
        const { red, fake } = await holding(name);
        for (let outage = 0; outage < 4; outage++) {
          fake.silent = true;
          await red.run(2500);
          fake.silent = false;
          await red.run(12_250);
          assert.deepEqual([runState(red), fake.heatsTo], ["running", 80.5]);
        }
      });

      it("gives the set point back after a power cut", async () => {
        const { red, fake } = await holding(name);
        fake.silent = true;
        await red.run(2500);
        fake.cyclePower();
        fake.silent = false;
        await red.run(15_000);
        assert.deepEqual([runState(red), fake.heatsTo, fake.process.memoryWrites], ["running", 80.5, 0]);
      });

      it("trips on a broken sensor, and holds the stop until the reset", async () => {
        const { red, fake } = await holding(name);
        fake.process.isBroken = true;
        await red.run(9000);
        assert.deepEqual(
          [red.last("state").state, red.last("state").safe, fake.heatsTo],
          ["tripped", true, undefined],
        );
        assert.equal((await red.tell("heater", { payload: run }))?.code, "TRIPPED");

        Object.assign(fake.process, { isBroken: false, isRunning: true, isStopped: false, mode: 0 });
        await red.run(12_000);
        assert.equal(fake.heatsTo, undefined);

        assert.equal(await red.tell("supervisor", { action: "reset" }), undefined);
        assert.equal(await red.tell("heater", { payload: run }, 20_000), undefined);
        assert.equal(fake.heatsTo, 15);
      });
    });

  it("knows each of the Delta's fault codes", async () => {
    const { red, fake } = await start("delta-dtb");
    for (let faultCode = 0x8002; faultCode <= 0x8007; faultCode++) {
      Object.assign(fake.process, { isBroken: true, faultCode });
      await red.run(1500);
      assert.equal(red.last("readings").temperature, undefined);
    }
  });

  it("sends the frames that the manuals print", async () => {
    const framesFor = async (name, payload) => {
      const { red, fake } = await start(name);
      const [frames, answer] = [[], fake.answer.bind(fake)];
      fake.answer = (frame) => (frames.push(frame.toString("hex")), answer(frame));
      assert.equal(await red.tell("heater", { payload }, 2000), undefined);
      return frames;
    };
    const delta = await framesFor("delta-dtb", { setpoint: 80 });
    assert.ok(["010310000002c0cb", "010610010320dde2"].every((frame) => delta.includes(frame)));
    assert.ok((await framesFor("omron-e5cc", { stopped: true })).includes("010600000101499a"));
  });

  it("never puts the Eurotherm into configuration mode", async () => {
    const { red, fake } = await start("eurotherm-3200");
    for (const mode of ["configuration", 2])
      assert.match((await red.tell("heater", { payload: { mode } })).message, /only for run, standby/);
    assert.deepEqual(fake.writes, []);
  });

  describe("keepAlive", () => {
    const at60 = async () => {
      const started = await start("eurotherm-3200", { watch: [] });
      await started.red.tell("heater", { payload: { setpoint: 60 } }, 30_000);
      assert.equal(started.fake.heatsTo, 60);
      return started;
    };

    it("does not bring a set point back that the controller has dropped, or that the keypad has left", async () => {
      for (const interrupt of ["outage", "keypad"]) {
        const { red, fake } = await at60();
        if (interrupt === "keypad") fake.process.isRemote = false;
        else fake.silent = true;
        await red.run(8000);
        [fake.silent, fake.requests] = [false, []];
        await red.run(30_000);
        assert.deepEqual([fake.heatsTo, fake.writes], [25, []]);
      }
    });

    it("never sends the old value after a new one, or after a trip", async () => {
      for (let offsetMs = 0; offsetMs < 1000; offsetMs += 37)
        for (const isTrip of [false, true]) {
          const { red, fake } = await start("eurotherm-3200");
          await red.tell("heater", { payload: { setpoint: 60 } }, 2000 + offsetMs);
          await (isTrip
            ? red.tell("supervisor", { action: "trip" }, 7000)
            : red.tell("heater", { payload: { setpoint: 15 } }, 7000));
          const sent = fake.writes.filter(([address]) => address === 26).map(([, word]) => word);
          assert.deepEqual([...new Set(sent.slice(sent.indexOf(150)))], [150]);
        }
    });

    it("goes on across a deploy, unless the node may no longer write that value", async () => {
      const { red, fake } = await at60();
      await red.deploy();
      await red.run(20_000);
      assert.equal(fake.heatsTo, 60);
      await red.deploy(
        red.flows.map((node) =>
          node.id === "heater" ? { ...node, limits: { setpoint: { max: 50 } } } : node,
        ),
        "nodes",
      );
      await red.run(6000);
      assert.equal(fake.heatsTo, 25);
    });

    it("ends with its node", async () => {
      const { red, fake } = await at60();
      await red.deploy([]);
      await red.run(6000);
      assert.equal(fake.heatsTo, 25);
    });
  });
});
