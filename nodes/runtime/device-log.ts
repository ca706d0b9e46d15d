import type { Node } from "node-red";
import type { Device } from "../../src/device/device";

/** Lists the lasting problems that have no event. Each text says what to do. */
function problemsOf({ refusal, clash, client }: Device): string[] {
  return [
    refusal?.message,
    clash &&
      `${clash.other} reads ${clash.point} of the same instrument at another scale or unit. Give both the same decimals and unit`,
    client.replies.repliesTwice &&
      `every reply from address ${client.address} comes twice. Check that no second instrument has that address`,
    client.replies.hasSecondMaster &&
      `a second master sends requests to address ${client.address}, which slows the readings. Take it off the line`,
  ].filter((problem) => typeof problem === "string");
}

/** Logs a device's problems when they begin, and its return online. A lost bus is logged only by the bus node. */
export function logProblems(node: Node, device: Device): void {
  const { name } = device.config;
  const { health } = device.instrument;
  let isReported = false;
  let diagnosis: string | undefined;
  let problems: string[] = [];
  device.events.on(({ event, code, text }) => {
    if (event === "offline" && code !== "BUS_UNAVAILABLE") {
      node.warn(text);
      isReported = true;
      diagnosis = health.diagnosis?.kind;
    } else if (event === "online" && isReported) {
      node.log(text);
      isReported = false;
    }
  });
  device.changed.on(() => {
    // Log again if the cause is found only after the instrument has gone offline.
    if (isReported && health.diagnosis && health.diagnosis.kind !== diagnosis) {
      diagnosis = health.diagnosis.kind;
      node.warn(`${name} is offline: ${health.problem?.message ?? ""}`);
    }
    const before = problems;
    problems = problemsOf(device);
    for (const problem of problems) if (!before.includes(problem)) node.warn(`${name}: ${problem}`);
  });
  device.moved.on((address) => {
    node.warn(
      `${name} now has the address ${address}. Change the node's address to match before the next deploy`,
    );
  });
}
