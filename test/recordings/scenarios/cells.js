/** Trips, resets and edits of a cell, with and without a run. */
const { CELL, SUPERVISOR, checkSensor, guardedOven, oven, program } = require("./nodes");

const FLOWS = [
  CELL,
  SUPERVISOR,
  guardedOven("a", 1),
  checkSensor(),
  program(["a"], {
    cell: "cell",
    safeValue: "zones",
    onFault: "safe",
    maxPause: 600_000,
    resumeWithin: 20_000,
  }),
];

module.exports = {
  "cell-trip-and-reset": {
    flows: FLOWS,
    script: `2; tell program start; 4; show check 4 95; 2
      tell supervisor reset; tell program start; tell program resume; send a {payload:{setpoint:60}}; 1
      show check 3 88; 2; tell supervisor reset; keypad a 40; 12; deployFull; 2; kill 1; 3
      tell supervisor reset; 1; tell supervisor acknowledge; 1; tell program start; 3`,
  },
  "cell-outages": {
    flows: FLOWS,
    script: `2; tell program start; 4; outage check 3; 8; tell supervisor acknowledge; 1; unplug 9; 18
      tell supervisor reset; tell supervisor acknowledge; 1; breakSensor check 8; 10`,
  },
  "cell-trip-with-the-heater-away": {
    flows: FLOWS,
    script: `2; tell program start; 4; tell program pause; outage a 14; tell supervisor trip {reason:door}; 5
      sigterm 1; 2; tell supervisor reset; 16`,
  },
  "cell-edits-in-a-run": {
    flows: FLOWS,
    script: `2; tell program start; 4; disable check; deployNodes; 2; tell supervisor reset; 1
      enable check; deployNodes; 2; tell supervisor reset; tell supervisor acknowledge; 1; tell program start; 4
      disable program; deployNodes; 3; enable program; deployNodes; 2; tell program resume; 4
      disable a; deployNodes; 3; enable a; deployFull; 3`,
  },
  "cell-watches": {
    flows: [
      CELL,
      SUPERVISOR,
      guardedOven("a", 1, {
        watch: [
          { point: "temperature", within: 15, of: "setpoint", trip: true },
          { point: "temperature", below: 10, delay: 2000 },
        ],
      }),
    ],
    script: `2; show a 1 8; 3; show a 4 8; 6; tell supervisor acknowledge; send a {payload:{setpoint:50}}; 5
      show a 2 70; 8; tell supervisor reset; tell supervisor acknowledge; 1; send a {payload:{setpoint:40}}; 5
      send a {payload:{setpoint:20}}; show a 4 240; 6`,
  },
  "cell-zone-with-no-safe-value": {
    flows: [CELL, SUPERVISOR, oven("a", 1, { cell: "cell" }), program(["a"], { cell: "cell" })],
    script: `2; tell program start; 4; deployNodes cell; 2; tell supervisor trip; 2; send a {payload:{setpoint:60}}; 1
      tell supervisor reset; 1; edit program {safeValue:zones}; deployNodes; 1; tell program start; 1`,
  },
};
