/** `npm run docs`: brings the point tables and the program's state diagram up to date with the code. */
import { writeFileSync } from "node:fs";
import { instrumentPages } from "./point-docs";
import { programPage } from "./program-diagram";

void instrumentPages().then((pages) => {
  for (const { path, text } of [...pages, programPage()]) writeFileSync(path, text);
});
