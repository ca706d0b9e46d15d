/** The ways in which released flows talk to a device node. */
const { WITH_FAULTS, change, oven } = require("./nodes");

/** Stands in for a Function node that keeps the first reading after `keep`, and sends it at each `release`. */
function store() {
  let [kept, isKeeping] = [undefined, false];
  return (msg) => {
    if (msg.action === "release") return structuredClone(kept);
    if (isKeeping) kept = msg;
    isKeeping = msg.action === "keep";
    return null;
  };
}

module.exports = {
  "device-input-forms": {
    flows: [oven("a", 1, { decimals: 1, limits: { setpoint: { max: 100 } } })],
    script: `1; send a {topic:setpoint,payload:21,mine:1}; 1; send a {payload:{setpoint:" 22,5 ",offset:1}}; 1
      send a {payload:{setpoint:22.5}}; 1; send a {payload:{setpoint:22.5},force:true}; 1
      send a {topic:keyLock,payload:LOW}; 1; send a {payload:1767225600000,topic:""}; 1
      tell a read {points:[offset]}; 1; send a {topic:setpiont,payload:30}; send a {payload:{setpoint:101}}
      send a {payload:{setpoint:""}}; send a {payload:{temperature:5}}; tell a write; 1
      send a {payload:{setpoint:23}}; send a {payload:{setpoint:24}}; send a {payload:{setpoint:25}}; 2
      tell a backup; 1; refuseWrites a 1; send a {payload:{setpoint:26}}; 2
      loseReplies a 4; send a {payload:{setpoint:27}}; 10; unplug 3; send a {payload:{setpoint:28}}; 10
      send a {payload:{setpoint:29}}; 0.01; deployFull; 2`,
  },
  "device-split-and-only-changes": {
    flows: [
      oven("a", 1, { ...WITH_FAULTS, output: "split", pollInterval: 4000 }),
      oven("b", 2, { ...WITH_FAULTS, onlyChanges: true, deadband: 2 }),
    ],
    script: `3; show b 2 21; 2; show b 2 25; 4; breakSensor a 4; breakSensor b 2; 6; tell a read; tell b read; 1
      outage b 6; 14; deployNodes b; 2`,
  },
  "device-reading-written-back": {
    flows: [oven("a", 1, { points: ["setpoint"], wires: [["store"]] }), change("store", ["a"], store())],
    script: `1; tell store keep; 11; send a {payload:{setpoint:40}}; 8; tell store release; 3
      keypad a 30; 2; tell store release; 3`,
  },
  "device-setpoint-from-each-reading": {
    flows: [
      oven("a", 1, { wires: [["law"]] }),
      oven("b", 2, { points: ["temperature"], output: "split", wires: [["splitLaw"]] }),
      change("law", ["a"], (msg) => ({
        ...msg,
        payload: { setpoint: Math.min(30, msg.payload.temperature + 2) },
      })),
      change("splitLaw", ["b"], (msg) => ({
        ...msg,
        topic: "setpoint",
        payload: Math.min(26, msg.payload + 2),
      })),
    ],
    script: `10; keypad a 25; 6`,
  },
  "device-setpoint-copied": {
    flows: [
      oven("a", 1, { points: ["setpoint"], settingsInterval: 1000, wires: [["b", "pick"], ["d"]] }),
      oven("b", 2, { pollInterval: 0 }),
      change("pick", ["c"], (msg) => ({ ...msg, topic: "setpoint", payload: msg.payload.setpoint })),
      oven("c", 3, { pollInterval: 0 }),
      oven("d", 4, { pollInterval: 0 }),
    ],
    script: `2; keypad a 30; 3; send a {payload:{setpoint:35}}; 2; keypad b 10; 2; tell a read; 1`,
  },
};
