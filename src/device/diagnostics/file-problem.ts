/** Words an error for a diagnostics file. Only texts that we know to hold no address, path or setting are copied. */
import { hasCode, messageOf, ThermobusError } from "../../common/errors";
import { ConfigError } from "../../common/fields";
import { RefusalError } from "../request";
import type { Problem } from "./format";

/** The parts of a link's error that give its cause. The rest names the port, the server or the bus. */
const LINK_CAUSES =
  /\b(ECONN(REFUSED|RESET|ABORTED)|E(HOST|NET)(UNREACH|DOWN)|ETIMEDOUT|ENOTFOUND|EAI_AGAIN|EPIPE|EIO|ENXIO|EINVAL)\b|cannot (connect|open)|does not (exist|open)|permission denied|not a serial port|holds it|no answer|released for another program|not running/g;

export function problemForFile(error: unknown): Problem {
  const message = messageOf(error);
  if (!(error instanceof ThermobusError)) return { text: "an unexpected error" };
  const { code } = error;
  if (error instanceof ConfigError)
    return { code, text: `${error.property}${/^\w+( row \d+):/.exec(message)?.[1] ?? ""} is not valid` };
  if (error instanceof RefusalError || hasCode(error, "TIMEOUT", "BAD_REPLY")) return { code, text: message };
  return { code, text: [...new Set(message.match(LINK_CAUSES))].join(": ") || "(text left out)" };
}
