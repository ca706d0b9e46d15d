/** The examples of 0.3.0. The fixture has their Thermobus nodes, and the messages of their Inject nodes. */
const EXAMPLES = require("../../fixtures/examples-0.3.0.json");

const SCRIPTS = {
  custom: `2; inject "Read now"; 1; inject "Heat to 60"; 5; inject "Pump fast"; 2; breakSensor bath 3; 5`,
  "dashboard-classic": `3; tell program start {recipe:"Quick test"}; 32`,
  "dashboard-flowfuse": `3; tell program start {recipe:Epoxy,startStep:3}; 3; show check 3 95; 5`,
  "dashboard-widgets": `2; show oven 3 30; 5; outage oven 6; 12; send oven {payload:{setpoint:30}}; 1`,
  ecm: `4; inject "Read now"; 3; inject "Control band 5"; 4; inject "Reset highest"; 4`,
  hecr: `2; inject "Read now"; 1; inject "Run at 18"; 2; inject Stop; 2; register chiller holding 68 32768; 3`,
  interlocks: `2; inject "Contactor on"; 1; register io discrete 0 0; 2; inject "Contactor on"; inject Reset; 1
    register io discrete 0 1; 1; inject Reset; 1; inject Acknowledge; 1; inject "Contactor on"; 1
    inject "Contactor off"; 1; inject Trip; 2`,
  monitor: `6; inject Report; 1; inject Release; 3; inject Resume; 6`,
  multichannel: `2; inject "Read now"; 1; inject "Zone 1 to 60"; 6; breakSensor zones 2; 4`,
  "oven-cell": `3; inject Start; 5; inject Pause; 2; inject Resume; 3; inject Trip; 2; inject Start; 1
    inject Reset; 1; inject Acknowledge; 1; inject Start; 3; inject Stop; 2`,
  "plant-mqtt": `2; send supervisor {}; send oven {topic:setpoint,payload:30,instrument:oven}; 2
    send chiller {topic:setpoint,payload:"18.5",instrument:chiller}; 2
    send oven {topic:setpoint,payload:null,instrument:oven}; send oven {topic:setpoint,payload:250,instrument:oven}; 1
    show oven 2 230; 4`,
  program: `2; inject Start; 4; inject Pause; 2; inject Resume; 3; tell program next; 5; inject Stop; 3`,
  tm9x: `2; inject "Read now"; 1; inject "Set point 80"; 8; inject "Set point 80"; 1; inject "Set point 25"; 7
    keypad oven 30; 12; outage oven 1.2; 4; outage oven 8; 1; inject "Set point 80"; 15`,
  tmu104v: `2; inject "Read now"; 1; inject "Reset min and max"; 2; breakSensor sensor 2; 4`,
  tutorial: `2; tell program start; 65; show oven 2 95; 4`,
};

module.exports = Object.fromEntries(
  Object.entries(EXAMPLES).map(([name, { nodes, injects }]) => [
    `example-${name}`,
    { flows: nodes, injects, script: SCRIPTS[name] },
  ]),
);
