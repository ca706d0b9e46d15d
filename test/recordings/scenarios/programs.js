/** The life of a run, in flows with no cell. */
const { WIRED_BACK, WITH_FAULTS, change, oven, program } = require("./nodes");

const oneZone = (settings, script, zone) => ({
  flows: [oven("a", 1, zone), program(["a"], settings)],
  script,
});
const BRIEF = [{ target: 30, hold: 2000 }];
const addTen = (msg) => ({ ...msg, payload: { setpoint: msg.payload.setpoint + 10 } });

module.exports = {
  "program-actions": oneZone(
    {
      steps: [
        { name: "warm", target: 30, rate: 120, hold: 4000 },
        { target: 24, time: 3000 },
      ],
      writeInterval: 1000,
    },
    `2; tell program pause; tell program resume; tell program next; tell program bake; tell program stop; 2
      tell program start {lot:7}; 3; tell program start; send program {payload:pause}; 2; tell program pause
      tell program resume; 6; tell program pause; 1; tell program next; 1; tell program resume; 7
      tell program resume; tell program start {startStep:2}; 1; tell program pause; 1; tell program start; 1
      tell program next; 1; tell program next; 2; tell program stop; 2`,
  ),
  "program-recipes-and-repeat": oneZone(
    {
      steps: BRIEF,
      writeInterval: 1000,
      repeat: 2,
      recipes: [{ name: "Twice", repeat: 2, steps: [{ target: 25 }, { target: 30 }] }],
    },
    `2; tell program start; 9; tell program start {recipe:Twice}; 16; tell program start {recipe:None}
      send program {steps:[{target:40}]}; tell program start {steps:[{target:99999}]}; 1
      tell program start {recipe:Own,steps:[{target:22,hold:1000}],repeat:1}; 5`,
  ),
  "program-after-the-end": oneZone(
    { steps: BRIEF },
    `2; tell program start; 8; outage a 3; 10; powerLoss a 4 60; 12; keypad a 25; 7; deployFull; 3; kill 1; 3`,
  ),
  "program-end-in-an-outage": oneZone(
    {},
    `2; tell program start; 5; outage a 12; tell program stop; 5; kill 1; 16
      tell program start; 5; refuseWrites a 4; tell program next; 14`,
  ),
  "program-with-no-safe-value": oneZone(
    { steps: BRIEF, safeValue: undefined },
    `2; tell program start; 7; powerLoss a 4 60; 12; tell program start {steps:[{target:40,hold:60000}]}; 3
      sigterm 1; 3; tell program stop; 2`,
  ),
  "program-faults-pause": oneZone(
    { onFault: "pause" },
    `2; tell program start; 5; outage a 1.2; 4; breakSensor a 1; 3; show a 1 400; 4; breakSensor a 8; 7
      tell program resume; 3; tell program resume; 2; outage a 10; 16; tell program resume; 2
      keypad a 35; 7; tell program resume; 4; powerLoss a 3 20; 10`,
    WITH_FAULTS,
  ),
  "program-faults-safe": oneZone(
    { onFault: "safe" },
    `2; tell program start; 5; breakSensor a 7; 10; tell program resume; 5; tell program pause; outage a 10; 18
      refuseWrites a 8; tell program resume; 12; tell program stop; 2`,
    WITH_FAULTS,
  ),
  "program-deploys": oneZone(
    {},
    `2; tell program start; 5; deployFull; 3; tell program resume; 2; deployNodes a; 3; deployNodes program; 2
      tell program resume; 2; deployFlows a; 2; tell program resume; 2; stopFlows 2; 2; tell program resume; 2
      sigterm 2; 2; tell program resume; 7; kill 2; 2; tell program resume; 2
      disable program; deployNodes; 3; enable program; deployNodes; 2`,
  ),
  "program-max-pause": oneZone(
    { maxPause: 6000 },
    `2; tell program start; 4; tell program pause; 8; deployFull; 3; deployFull; 7; tell program resume; 5
      sigterm 2; 2; tell program resume; 5; kill 8; 5; tell program resume; 5; breakSensor a 7; 16
      tell program resume; 5; keypad a 70; kill 1; 4`,
    WITH_FAULTS,
  ),
  "program-resume-within": oneZone(
    { resumeWithin: 20_000 },
    `2; tell program start; 5; deployFull; 4; kill 3; 4; sigterm 3; 4; outage a 9; 18; outage a 25; 34
      tell program resume; 2; kill 30; 4; tell program resume; 2; tell program pause; 1; deployFull; 4`,
  ),
  "program-holdback": oneZone(
    { steps: [{ target: 40, rate: 120 }], holdback: 4, maxWait: 8000, writeInterval: 2000 },
    `2; tell program start; show a 7 20; 10; show a 16 24; 18; tell program resume; 9`,
  ),
  "program-stalled": oneZone({ steps: BRIEF }, `2; show a 620 20; tell program start; 628`),
  "program-several-zones": {
    flows: [oven("a", 1), oven("b", 2), program(["a", "b"], { maxPause: 5000 })],
    script: `2; tell program start; 5; show b 3 40; 5; keypad b 0; 12; tell program resume; 7
      edit program {wires:[[a],[]]}; deployNodes; 2; tell program resume; 3
      edit a {address:9}; deployNodes; 3; tell program stop; 4; edit a {address:1}; deployNodes; 4`,
  },
  "program-channels": {
    flows: [
      oven("m", 2, {
        type: "thermobus-multichannel",
        channels: 2,
        points: ["temperature1", "temperature2"],
        parameters: [1, 2].map((address) => ({
          name: `setpoint${address}`,
          address,
          decimals: 1,
          unit: "°C",
          min: 0,
          max: 200,
          write: true,
        })),
      }),
      { ...change("junction", ["m"], (msg) => msg), type: "junction" },
      program(["junction"], {
        steps: BRIEF,
        point: "setpoint1, setpoint2",
        measured: ["temperature1", "temperature2"],
      }),
    ],
    script: `2; tell program start; 9`,
  },
  "program-fed-by-wire": {
    flows: [
      oven("a", 1, { wires: WIRED_BACK, onlyChanges: true }),
      oven("b", 2, { wires: WIRED_BACK, output: "split", points: ["temperature"] }),
      program(["a"], { readZones: false, readingTimeout: 5000 }),
    ],
    script: `2; tell program start; 5; keypad b 50; 6; outage b 9; 15; tell program resume; 2
      edit b {wires:[]}; deployNodes; 8; tell program stop; 2`,
  },
  "program-through-a-change-node": {
    flows: [
      oven("a", 1, { wires: WIRED_BACK }),
      change("offset", ["a"], addTen),
      program(["offset"], { readZones: false, band: 12, maxPause: 5000 }),
    ],
    script: `2; tell program start; 6; sigterm 2; 8; tell program resume; 5; outage a 5; tell program stop; 14`,
  },
  "program-with-no-device": {
    flows: [program([], { steps: BRIEF, readZones: false, readingTimeout: 4000 })],
    script: `1; send program {payload:{temperature:20}}; tell program start; 1; send program {payload:{temperature:30}}
      1; send program {topic:temperature,payload:30}; 1; send program {payload:{temperature:30}}; 6
      tell program start; 6; tell program stop; 3`,
  },
  "program-two-on-one-oven": {
    flows: [
      oven("a", 1),
      program(["a"], { maxPause: 5000 }),
      program(["a"], { id: "other", name: "Other", steps: BRIEF }),
    ],
    script: `2; tell program start; 4; tell other start; 10; deployFull; 8`,
  },
};
