/** Mocha loads this file before any test, so that the tests always run the present source. */
const { updateBuild } = require("./update-build");

if (process.argv.some((argument) => argument === "--watch" || argument === "-w")) {
  console.error("Mocha's own watch mode does not build again after a change. Use: npm run test:watch");
  process.exit(1);
}

updateBuild();
// The workers of a parallel run inherit this folder, so that each other release is installed only once.
process.env.THERMOBUS_RUNTIMES ??= require("../dist/tools/processes").scratchFolder();
// Stack traces then name the line in the .ts file.
process.setSourceMapsEnabled(true);
