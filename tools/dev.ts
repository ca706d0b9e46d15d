/** tsc-watch runs this after each compile. The browser's code is outside that compile, so it is watched here. */
import "./build";
import "./start";
import { context } from "esbuild";
import { EDITOR_BUNDLE, PANEL_BUNDLE } from "./bundles";

for (const bundle of [EDITOR_BUNDLE, PANEL_BUNDLE]) void context(bundle).then((bundler) => bundler.watch());
