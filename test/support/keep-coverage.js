/**
 * A worker writes its coverage data as it exits, which takes seconds after many boots of a VirtualRed. Mocha sends
 * SIGTERM to a worker that has not exited within one second, and all of its data would be lost.
 */
if (process.env.MOCHA_WORKER_ID !== undefined) process.on("SIGTERM", () => {});
