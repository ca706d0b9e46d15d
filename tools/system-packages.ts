/** Fails if a Debian package that the system tests need is missing. With `--install`, installs it instead. */
import { ensurePackages, missingPackages } from "./debian";

const PACKAGES = [
  "socat",
  "python3-pymodbus",
  "python3-serial",
  "python3-serial-asyncio",
  "mbpoll",
  "ser2net",
  "mosquitto",
  ...(process.env.CHROMIUM ? [] : ["chromium-headless-shell"]),
];

if (process.argv.includes("--install")) ensurePackages(PACKAGES);

const missing = missingPackages(PACKAGES);
if (missing.length > 0) {
  console.error(
    `The system tests need Debian packages that are missing. To install them:\n  sudo apt-get install --no-install-recommends ${missing.join(" ")}`,
  );
  process.exitCode = 1;
}
