/** Loaded into the Node-RED under test: prints its heap, after a full collection, on a signal that Node-RED ignores. */
process.on("SIGWINCH", () => {
  globalThis.gc?.();
  console.log(`heap ${process.memoryUsage().heapUsed} bytes`);
});
