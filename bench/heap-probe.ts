/** Loaded into the Node-RED under test: prints its heap, after a full collection, on SIGUSR2. */
process.on("SIGUSR2", () => {
  globalThis.gc?.();
  console.log(`heap ${process.memoryUsage().heapUsed} bytes`);
});
