import { ensurePackages } from "./debian";

ensurePackages([
  "socat",
  "python3-pymodbus",
  "python3-serial",
  "python3-serial-asyncio",
  "mbpoll",
  "ser2net",
  "mosquitto",
  "chromium",
]);
