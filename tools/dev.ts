/** tsc-watch runs this after each compile. The editor is outside that compile, so it is watched here. */
import "./build";
import "./start";
import { context } from "esbuild";
import { EDITOR_BUNDLE } from "./editor-bundle";

void context(EDITOR_BUNDLE).then((bundler) => bundler.watch());
