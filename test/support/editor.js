const { mkdirSync } = require("node:fs");
const { join } = require("node:path");
const { ROOT } = require("../../dist/tools/paths");

const SCAN_TIMEOUT_MS = 500;

/** Saves a screenshot in test-results, for a person to look at. */
async function keepPicture(page, name) {
  mkdirSync(join(ROOT, "test-results"), { recursive: true });
  await page.screenshot({ path: join(ROOT, "test-results", `${name}.png`) });
}

/** The nodes that the editor marks as invalid or unknown. */
const invalidNodes = (page) =>
  page.evaluate(() => {
    const found = [];
    const check = (node) =>
      void (
        (node.valid === false || node.type === "unknown") &&
        found.push(`${node.type} ${node.validationErrors ?? node.name}`)
      );
    RED.nodes.eachNode(check);
    RED.nodes.eachConfig(check);
    return found;
  });

/** Opens the collapsed section with this title. */
const unfold = (page, title) =>
  page
    .locator(".thermobus summary", { hasText: title })
    .first()
    .evaluate((summary) => (summary.parentElement.open = true));

/** Ends the sidebar's next scan at this address, and gives each reply the time that it needs on a busy machine. */
async function limitScan(page, lastAddress) {
  for (const [label, value] of [
    ["to", lastAddress],
    ["Wait for each reply (ms)", SCAN_TIMEOUT_MS],
  ])
    await page
      .locator(".thermobus-sidebar")
      .getByLabel(label, { exact: true })
      .evaluate((input, each) => (input.value = each), value);
}

module.exports = { invalidNodes, keepPicture, limitScan, unfold };
