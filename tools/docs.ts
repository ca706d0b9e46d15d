/** `npm run docs`: brings the point tables up to date with the register maps. */
import { writeFileSync } from "node:fs";
import { instrumentPages } from "./point-docs";

void instrumentPages().then((pages) => {
  for (const { path, text } of pages) writeFileSync(path, text);
});
