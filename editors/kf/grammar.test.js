// Tries the grammar with the tokenizer of Visual Studio Code.

import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { test } from "node:test";
import oniguruma from "vscode-oniguruma";
import textmate from "vscode-textmate";

/** @param {string} path */
const near = (path) => new URL(path, import.meta.url);
/** @param {string} path */
const read = (path) => readFileSync(near(path), "utf8");

await oniguruma.loadWASM(readFileSync(near("node_modules/vscode-oniguruma/release/onig.wasm")));
const registry = new textmate.Registry({
  onigLib: Promise.resolve(oniguruma),
  loadGrammar: async () => textmate.parseRawGrammar(read("syntaxes/kf.tmLanguage.json"), "kf.json"),
});
const grammar = (await registry.loadGrammar("source.kf")) ?? assert.fail("the grammar does not load");

/**
 * Each token with its innermost scope, and whether a string or a comment is left open.
 * @param {string} source
 */
function tokenize(source) {
  let state = textmate.INITIAL;
  const tokens = source.split("\n").flatMap((line) => {
    const result = grammar.tokenizeLine(line, state);
    state = result.ruleStack;
    return result.tokens.map(({ startIndex, endIndex, scopes }) => ({
      text: line.slice(startIndex, endIndex),
      scope: scopes[scopes.length - 1],
    }));
  });
  return { tokens, isOpen: state.depth > 1 };
}

/**
 * @param {string} source
 * @param {string} text
 */
const scopeOf = (source, text) => tokenize(source).tokens.find((token) => token.text === text)?.scope ?? "none";

/** Some source, one of its tokens, and how that token's scope starts. */
const EXAMPLES = [
  ["#!/usr/bin/env kafkavm", "#!/usr/bin/env kafkavm", "comment"],
  ["/* a\nlet */ x", "let ", "comment.block"],
  ['"a // b" // c', "// c", "comment.line"],
  ['"a\\u{e9}"', "\\u{e9}", "constant.character.escape"],
  ['"a\\q"', "\\q", "invalid"],
  ['"open\nlet x', "let", "storage"],
  ["'\"' + x", "x", "variable"],
  ['f"{{a}} {n + 1}"', "1", "constant.numeric"],
  ['f"{{a}} {n + 1}"', "a", "string"],
  ['f"{if a { "}" } else { b }} c"', " c", "string"],
  ["for i in 0..10 {}", "10", "constant.numeric.integer"],
  ["1_000.5e-3", "1_000.5e-3", "constant.numeric.float"],
  ["0xff_ff", "0xff_ff", "constant.numeric.hex"],
  ["pair.0.1", "1", "variable.other.member"],
  ["fn größe<T>(x: ★) {}", "größe", "entity.name.function"],
  ["fn größe<T>(x: ★) {}", "★", "support.type"],
  ["let iffy = 1;", "iffy", "variable"],
  ["nominal class box extends a {}", "box", "entity.name.type"],
  ["match(a, b) { _ => 1 }", "match", "keyword"],
  ["match(a, b);", "match", "entity.name.function"],
  ["text.match (a)", "match", "entity.name.function"],
];

/** The words that are keywords only where they could not be names, each in such a place. */
const CONTEXTUAL = {
  global: "global count = 0;",
  type: "type Pair<T> = (T, T);",
  pub: "class A { pub let x }",
  extends: "class B extends A {}",
  implements: "class B implements I {}",
  nominal: "nominal interface I {}",
  super: "super.area()",
  enum: "enum Tree { Leaf }",
  match: "match tree {",
  is: "x is int",
  try: "try { 1 } catch e { 2 }",
  catch: "try { 1 } catch e { 2 }",
};

const KEYWORD = /^(keyword|storage|constant\.language|variable\.language)/;

test("each example has its scope", () => {
  for (const [source, text, scope] of EXAMPLES) {
    assert.equal(scopeOf(source, text).slice(0, scope.length), scope, `${text} in ${source}`);
  }
});

test("each of the lexer's keywords is one", () => {
  const table = /keywords \{\n([^}]*)\}/.exec(read("../../common/src/lexer.rs"))?.[1] ?? "";
  const words = table.match(/(?<=")[a-z]+(?=")/g) ?? assert.fail("the lexer's table has moved");
  for (const word of words) assert.match(scopeOf(word, word), KEYWORD, word);
});

test("the manual's other keywords are names elsewhere", () => {
  const listed = /`([a-z ]+)` are keywords only where/.exec(read("../../docs/language.md"))?.[1];
  assert.deepEqual(listed?.split(" "), Object.keys(CONTEXTUAL));
  for (const [word, source] of Object.entries(CONTEXTUAL)) {
    assert.match(scopeOf(source, word), KEYWORD, source);
    assert.equal(scopeOf(`let x = ${word} + 1;`, word), "variable.other.kf", word);
  }
});

test("real programs leave nothing open, invalid or without a scope", () => {
  for (const folder of ["../../examples/", "../../lang/library/", "../../benches/programs/"]) {
    const names = readdirSync(near(folder)).filter((name) => name.endsWith(".kf"));
    assert.ok(names.length > 0, folder);
    for (const name of names) {
      const { tokens, isOpen } = tokenize(read(folder + name));
      const isMissed = (/** @type {{text: string, scope: string}} */ { text, scope }) =>
        scope.startsWith("invalid") || (scope === "source.kf" && /[^\s()[\]{},;:]/.test(text));
      assert.deepEqual({ name, isOpen, missed: tokens.filter(isMissed) }, { name, isOpen: false, missed: [] });
    }
  }
});
