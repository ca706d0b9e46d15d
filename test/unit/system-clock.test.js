const assert = require("node:assert/strict");
const { readFileSync } = require("node:fs");
const { createRequire } = require("node:module");
const { runInNewContext } = require("node:vm");

const FILE = require.resolve("../../dist/src/time/system-clock");
const SILENCE_MS = { 9600: 3.646, 115200: 1.75 };

/** The system clock's own code, on a fake event loop whose timers have whole milliseconds and whose sleeps run over. */
function onFakeLoop(oversleepMs) {
  const loop = { now: 0, sleeps: [] };
  const tasks = new Set();
  const add = (at, action) => {
    const task = { at, action };
    tasks.add(task);
    return task;
  };
  const exports = {};
  runInNewContext(readFileSync(FILE, "utf8"), {
    exports,
    require: createRequire(FILE),
    performance: { now: () => loop.now },
    setTimeout: (action, ms) => add(loop.now + Math.floor(ms) + 0.06, action),
    setImmediate: (action) => add(loop.now + 0.01, action),
    clearTimeout: (task) => tasks.delete(task),
    clearImmediate: (task) => tasks.delete(task),
    Atomics: {
      wait(_cell, _index, _value, ms) {
        loop.sleeps.push({ at: loop.now, ms: ms + oversleepMs });
        loop.now += ms + oversleepMs;
      },
    },
  });
  loop.clock = exports.systemClock;

  /** Waits out the silence as the arbiter does, again and again. Returns by how much each request was late. */
  loop.fillWire = (silenceMs, exchangeMs) => {
    const delays = [];
    const sendAt = (freeAt) => {
      if (loop.now + loop.clock.fine.lead < freeAt)
        return loop.clock.after(freeAt - loop.now, () => sendAt(freeAt), true);
      loop.clock.fine.holdUntil(freeAt);
      delays.push(loop.now - freeAt);
      add(loop.now + exchangeMs, () => sendAt(loop.now + silenceMs));
    };
    sendAt(silenceMs);
    return delays;
  };
  loop.run = (ms) => {
    while (loop.now < ms) {
      const task = [...tasks].reduce((first, each) => (each.at < first.at ? each : first));
      tasks.delete(task);
      loop.now = Math.max(loop.now, task.at);
      task.action();
    }
  };
  return loop;
}

describe("the system clock", () => {
  for (const [buses, oversleepMs] of [
    [1, 0.06],
    [10, 0.06],
    [1, 0.8],
  ])
    it(`blocks at most 5% of any second, and keeps the silence: ${buses} full buses, sleeps ${oversleepMs} ms too long`, () => {
      const loop = onFakeLoop(oversleepMs);
      const delays = Array.from({ length: buses }, (_, bus) =>
        loop.fillWire(SILENCE_MS[115200], 3.3 + bus / 7),
      );
      loop.run(3000);
      assert.ok(loop.sleeps.length > 0);
      for (const { at: from } of loop.sleeps) {
        const inSecond = loop.sleeps.filter(({ at }) => at >= from && at < from + 1000);
        assert.ok(inSecond.reduce((sum, { ms }) => sum + ms, 0) <= 50);
      }
      assert.ok(Math.min(...delays.flat()) >= 0);
    });

  it("hits the silence to a tenth of a millisecond at 9600 baud", () => {
    const loop = onFakeLoop(0.06);
    const delays = loop.fillWire(SILENCE_MS[9600], 30.6);
    loop.run(5000);
    assert.ok(delays.length > 140);
    assert.ok(delays.slice(3).every((delay) => delay >= 0 && delay < 0.1));
  });
});
