import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

/** Imports run one way: each layer lists the layers above it, which it must not know. */
const layersAbove = {
  protocol: ["transport", "bus", "maps", "device", "simulator", "program"],
  transport: ["bus", "maps", "device", "simulator", "program"],
  bus: ["maps", "device", "simulator", "program"],
  maps: ["transport", "bus", "device", "simulator", "program"],
  device: ["simulator", "program"],
  simulator: ["program"],
  program: [],
  storage: ["transport", "bus", "maps", "device", "simulator", "program"],
  records: ["transport", "bus", "device", "simulator"],
  cell: [],
  "*": [],
};

export default typescript.config(
  { ignores: ["dist", "resources", ".demo", "test-results"] },
  js.configs.recommended,
  {
    files: ["**/*.ts"],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "@typescript-eslint/restrict-template-expressions": ["error", { allowNumber: true }],
      "@typescript-eslint/no-confusing-void-expression": ["error", { ignoreArrowShorthand: true }],
    },
  },
  ...Object.entries(layersAbove)
    .reverse()
    .map(([layer, above]) => ({
      files: [`src/${layer}/**/*.ts`],
      rules: {
        "no-restricted-imports": [
          "error",
          {
            patterns: [
              "node-red",
              "@node-red/*",
              "**/nodes/*",
              ...[...above, ...(layer === "cell" || layer === "*" ? [] : ["cell"])].map(
                (name) => `../**/${name}/*`,
              ),
            ],
          },
        ],
      },
    })),
  {
    files: ["**/*.js"],
    languageOptions: { sourceType: "commonjs", globals: { ...globals.node, ...globals.mocha } },
  },
  {
    // These tests hand functions to the browser.
    files: ["test/system/**/*.js", "test/support/editor.js"],
    languageOptions: { globals: { ...globals.browser, RED: "readonly", $: "readonly" } },
  },
);
