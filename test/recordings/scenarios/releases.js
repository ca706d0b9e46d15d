/** The flows that each release stored. */
const stored = (name) => require(`../../fixtures/flows-${name}.json`);

/** The stored flow of 0.1.0 has no wires. Its monitor reports each frame, so it has a short scenario of its own. */
const WIRES = { program: [["multichannel"], []], multichannel: [["program"], [], ["program"]] };
const first = stored("0.1.0").map((node) => ({ ...node, wires: WIRES[node.id] }));

module.exports = {
  "flows-0.1.0": {
    flows: first.filter(({ id }) => id !== "monitor"),
    script: `6; send tm9x {topic:setpoint,payload:30}; send hecr {payload:{setpoint:18}}; 2
      send custom {payload:{pump:run}}; register custom input 32 100; send ecm {payload:{controlBand:4}}; 3
      show tm9x 2 20.3; 2; show tm9x 2 21; 3; tell program start; 8; sigterm 2; 8; tell program stop; 4`,
  },
  "flows-0.1.0-monitor": {
    flows: first.filter(({ id }) => ["serial", "monitor", "tmu104v"].includes(id)),
    script: `2; outage tmu104v 1; 3; send monitor {}; 0.1`,
  },
  "flows-0.2.0": {
    flows: stored("0.2.0"),
    script: `3; tell meter read; send meter {payload:{unlock:7,go:1}}; 1; tell free start {recipe:Anneal}; 6
      kill 2; 5; outage kiln 9; 14; tell free resume; 4; tell free stop; 2
      tell ended start; 2; tell ended stop; 2; show check 2 3; 4`,
  },
  "flows-0.2.0-alarms": {
    flows: stored("0.2.0-alarms"),
    script: `2; show hot 3 50; breakSensor many 3; 2; outage silent 5; 8; kill 1; 2; tell supervisor acknowledge; 1`,
  },
  "flows-0.3.0": {
    flows: stored("0.3.0"),
    script: `2; tell program start {recipe:Anneal}; tell drying start; 5; tell program next; 3; sigterm 2; 3
      tell program resume; 4; tell supervisor trip; 3`,
  },
  "flows-0.3.0-controller": {
    flows: stored("0.3.0-controller"),
    script: `2; send heater {payload:{setpoint:40}}; 3; show heater 2 160; 4; keypad heater 30; 12
      tell supervisor reset; 1; send heater {payload:{stopped:false}}; 1; breakSensor heater 8; 10`,
  },
  "flows-0.3.0-protection": {
    flows: stored("0.3.0-protection"),
    script: `2; send oven {payload:{setpoint:90}}; send oven {payload:{setpoint:80}}; send io {payload:{contactor:true}}
      9; show oven 2 30; 5; tell supervisor reset; 1; tell supervisor acknowledge; 1; show load 2 95; 4`,
  },
};
