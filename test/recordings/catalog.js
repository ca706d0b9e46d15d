/** All scenarios by their names, and where their recordings are. */
const { join } = require("node:path");

const FOLDER = join(__dirname, "..", "fixtures", "recordings");

const SCENARIOS = {
  ...require("./scenarios/examples"),
  ...require("./scenarios/releases"),
  ...require("./scenarios/devices"),
  ...require("./scenarios/programs"),
  ...require("./scenarios/cells"),
  ...require("./scenarios/seeded"),
};

const fileOf = (name) => join(FOLDER, `${name}.txt`);

module.exports = { FOLDER, SCENARIOS, fileOf };
