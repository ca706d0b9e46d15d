/** `npm start`: Node-RED with the dashboard example, on the simulator. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../src/common/errors";
import { readExample } from "./examples";
import { startNodeRed } from "./node-red";
import { ROOT } from "./paths";

async function main(): Promise<void> {
  const userDir = process.env.THERMOBUS_DEMO ?? join(ROOT, ".demo");
  // Flows that were edited in an earlier run are kept.
  const flows = existsSync(join(userDir, "flows.json")) ? undefined : readExample("dashboard-flowfuse");
  const nodeRed = await startNodeRed({ userDir, flows, port: Number(process.env.PORT ?? 1880) });
  process.stdout.write(nodeRed.output());
  nodeRed.child.stdout?.pipe(process.stdout);
  nodeRed.child.stderr?.pipe(process.stderr);
  nodeRed.child.on("exit", (code) => process.exit(code ?? 0));
  for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => void nodeRed.stop(signal));
  console.log(`\nDashboard: ${nodeRed.url}/dashboard/cell\nEditor:    ${nodeRed.url}/\n`);
}

main().catch((error: unknown) => {
  console.error(`Node-RED did not start. If its port is taken, set PORT to another.\n${messageOf(error)}`);
  process.exit(1);
});
