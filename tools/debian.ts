import { execFileSync, spawnSync } from "node:child_process";

function isInstalled(name: string): boolean {
  return (
    spawnSync("dpkg-query", ["--show", "--showformat=${db:Status-Status}", name], { encoding: "utf8" })
      .stdout === "installed"
  );
}

/** Returns the packages that are not installed. On another system it cannot tell, and says so. */
export function missingPackages(packages: readonly string[]): string[] {
  if (spawnSync("dpkg-query", ["--version"]).error) {
    console.log(`This is not Debian, so these must already be installed: ${packages.join(", ")}`);
    return [];
  }
  return packages.filter((name) => !isInstalled(name));
}

/** Installs the Debian packages that are missing, and prints their names first. */
export function ensurePackages(packages: readonly string[]): void {
  const missing = missingPackages(packages);
  if (missing.length === 0) return;
  console.log(`Installing Debian packages with apt-get: ${missing.join(", ")}`);
  // The two variables ask the packages not to start their services: the tests start their own, on loopback.
  const apt = (...args: string[]): void => {
    const command = [
      "env",
      "DEBIAN_FRONTEND=noninteractive",
      "RUNLEVEL=1",
      "SYSTEMD_OFFLINE=1",
      "apt-get",
      "-qq",
      ...args,
    ];
    const [program = "", ...rest] = process.getuid?.() === 0 ? command : ["sudo", ...command];
    execFileSync(program, rest, { stdio: "inherit" });
  };
  apt("update");
  apt("install", "--yes", "--no-install-recommends", ...missing);
}
