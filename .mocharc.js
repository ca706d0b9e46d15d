const { availableParallelism } = require("node:os");

module.exports = {
  require: require.resolve("./tools/mocha-setup.js"),
  // The limit only ends a test that hangs. No test measures speed with it.
  timeout: 300_000,
  // This applies with --parallel. Mocha's default would use only one of two cores.
  jobs: availableParallelism(),
  reporter: "dot",
  "forbid-pending": true,
  // In parallel mode this would fail each file in which -g matches no test.
  "fail-zero": !process.argv.includes("--parallel"),
};
