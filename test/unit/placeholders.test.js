/** A placeholder that the code does not fill in would reach the user with its braces. */
const assert = require("node:assert/strict");
const { readdirSync, readFileSync } = require("node:fs");
const { join } = require("node:path");
const ts = require("typescript");
const { ROOT } = require("../../dist/tools/paths");

const flatten = (node, prefix = "") =>
  Object.entries(node).flatMap(([key, value]) =>
    typeof value === "string" ? [[prefix + key, value]] : flatten(value, `${prefix}${key}.`),
  );

function nodesIn(node, all = []) {
  all.push(node);
  node.forEachChild((child) => void nodesIn(child, all));
  return all;
}

/** Returns the ends of the keys that an expression can stand for. The panel's page leaves out a key's first part. */
function keyPatterns(node) {
  const escape = (text) => text.replaceAll(".", "\\.");
  if (ts.isStringLiteralLike(node)) return [escape(node.text)];
  if (ts.isConditionalExpression(node)) return [node.whenTrue, node.whenFalse].flatMap(keyPatterns);
  if (!ts.isTemplateExpression(node) || !node.head.text) return [];
  return [
    [node.head, ...node.templateSpans.map(({ literal }) => literal)]
      .map(({ text }) => escape(text))
      .join("[\\w.]*"),
  ];
}

const nameOf = (node) => node.name?.text;
const isProperty = (node) =>
  ts.isPropertyAssignment(node) || ts.isShorthandPropertyAssignment(node) || ts.isPropertySignature(node);

describe("the strings' placeholders", () => {
  it("are all filled in by the code", () => {
    const nodes = ["nodes", "src", "tools"].flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true })
        .filter((file) => file.endsWith(".ts"))
        .map((file) => readFileSync(join(ROOT, folder, file), "utf8"))
        .flatMap((source) => nodesIn(ts.createSourceFile("", source, ts.ScriptTarget.Latest))),
    );
    // Where the parameters are built elsewhere, the most that can be checked is that some object has the name.
    const anyObject = new Set(nodes.filter(isProperty).map(nameOf));
    const namesIn = (params) => {
      if (!params) return new Set();
      const isPlain = ts.isObjectLiteralExpression(params) && params.properties.every(isProperty);
      return isPlain ? new Set(params.properties.map(nameOf)) : anyObject;
    };
    const calls = nodes
      .filter(
        (node) => ts.isCallExpression(node) && (node.expression.text ?? nameOf(node.expression)) === "text",
      )
      .flatMap(({ arguments: [key, params] }) =>
        (key ? keyPatterns(key) : []).map((pattern) => ({
          pattern: new RegExp(`^(panel\\.)?${pattern}$`),
          isLiteral: !pattern.includes("*"),
          names: namesIn(params),
        })),
      );
    assert.ok(calls.length > 300, `only ${calls.length} uses of strings were found`);

    const unfilled = flatten(require("../../locales/en-US/strings.json")).flatMap(([key, text]) => {
      const uses = calls.filter(({ pattern }) => pattern.test(key));
      const literal = uses.filter(({ isLiteral }) => isLiteral);
      const isFilled = (name) =>
        literal.length > 0
          ? literal.every(({ names }) => names.has(name))
          : (uses.length > 0 ? uses : [{ names: anyObject }]).some(({ names }) => names.has(name));
      return [...text.matchAll(/\{(\w+)\}/g)]
        .filter(([, name]) => !isFilled(name))
        .map(([whole]) => `${key}: ${whole}`);
    });
    assert.deepEqual(unfilled, []);
  });
});
