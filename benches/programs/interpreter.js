// The twin of interpreter.kf.

/**
 * @typedef {{ kind: "number", value: number } | { kind: "text" | "name" | "symbol" | "end", text: string }} Token
 * @typedef {"+" | "-" | "*" | "/" | "%" | "<" | "==" | "::"} Operator
 * @typedef {{ kind: "number", value: number }
 *   | { kind: "text", value: string }
 *   | { kind: "variable", name: string }
 *   | { kind: "items", items: Expression[] }
 *   | { kind: "binary", operator: Operator, left: Expression, right: Expression }
 *   | { kind: "if", condition: Expression, yes: Expression, no: Expression }
 *   | { kind: "let", name: string, value: Expression, body: Expression }
 *   | { kind: "assign", name: string, value: Expression }
 *   | { kind: "while", condition: Expression, body: Expression }
 *   | { kind: "sequence", first: Expression, second: Expression }
 *   | { kind: "function", parameters: string[], body: Expression }
 *   | { kind: "call", callee: Expression, operands: Expression[] }
 *   | { kind: "try", body: Expression, fallback: Expression }} Expression
 * @typedef {{ kind: "number", value: number }
 *   | { kind: "truth", value: boolean }
 *   | { kind: "text", value: string }
 *   | { kind: "empty" }
 *   | { kind: "pair", head: Value, tail: Value }
 *   | { kind: "closure", parameters: string[], body: Expression, environment: Environment }
 *   | { kind: "primitive", apply: (value: Value) => Value }} Value
 */

class ScriptError extends Error {}

const KEYWORDS = new Set("let in if then else fun while do try or".split(" "));
const LONG_SYMBOLS = new Set(["->", ":=", "==", "::"]);

/** @param {string} c */
const isDigit = (c) => "0" <= c && c <= "9";
/** @param {string} c */
const isLetter = (c) => ("a" <= c && c <= "z") || c === "_";

class Scanner {
  /** @param {string} source */
  constructor(source) {
    this.source = source;
    this.at = 0;
  }

  /** @param {(c: string) => boolean} accepts */
  takeWhile(accepts) {
    const start = this.at;
    while (this.at < this.source.length && accepts(this.source[this.at])) this.at++;
    return this.source.slice(start, this.at);
  }

  /** @returns {Token} */
  next() {
    this.takeWhile((c) => c === " ");
    if (this.at >= this.source.length) return { kind: "end", text: "the end" };
    const first = this.source[this.at];
    if (isDigit(first)) return { kind: "number", value: Number(this.takeWhile(isDigit)) };
    if (isLetter(first)) {
      const text = this.takeWhile(isLetter);
      return { kind: KEYWORDS.has(text) ? "symbol" : "name", text };
    }
    if (first === "'") {
      this.at++;
      const text = this.takeWhile((c) => c !== "'");
      this.at++;
      return { kind: "text", text };
    }
    const pair = this.source.slice(this.at, this.at + 2);
    const text = LONG_SYMBOLS.has(pair) ? pair : first;
    this.at += text.length;
    return { kind: "symbol", text };
  }
}

/** @param {string} source */
function scan(source) {
  const scanner = new Scanner(source);
  const tokens = [];
  for (;;) {
    const token = scanner.next();
    tokens.push(token);
    if (token.kind === "end") return tokens;
  }
}

/** @param {Token} token */
function describe(token) {
  if (token.kind === "number") return String(token.value);
  return token.kind === "text" ? `'${token.text}'` : token.text;
}

/** @type {Map<string, [Operator, number, number]>} */
const INFIXES = new Map([
  ["<", ["<", 1, 2]],
  ["==", ["==", 1, 2]],
  ["::", ["::", 2, 2]],
  ["+", ["+", 3, 4]],
  ["-", ["-", 3, 4]],
  ["*", ["*", 4, 5]],
  ["/", ["/", 4, 5]],
  ["%", ["%", 4, 5]],
]);

class Parser {
  /** @param {Token[]} tokens */
  constructor(tokens) {
    this.tokens = tokens;
    this.at = 0;
  }

  peek() {
    return this.tokens[this.at];
  }

  take() {
    const token = this.peek();
    if (token.kind !== "end") this.at++;
    return token;
  }

  /** @param {string} symbol */
  accept(symbol) {
    const token = this.peek();
    const isThere = token.kind === "symbol" && token.text === symbol;
    if (isThere) this.at++;
    return isThere;
  }

  /** @param {string} symbol */
  expect(symbol) {
    if (!this.accept(symbol)) throw new ScriptError(`expected ${symbol}, found ${describe(this.peek())}`);
  }

  name() {
    const token = this.take();
    if (token.kind !== "name") throw new ScriptError(`expected a name, found ${describe(token)}`);
    return token.text;
  }

  /** @template T @param {string} closer @param {() => T} item */
  separated(closer, item) {
    const items = [];
    while (!this.accept(closer)) {
      if (items.length > 0) this.expect(",");
      items.push(item());
    }
    return items;
  }

  /** @param {string} closer */
  expressions(closer) {
    return this.separated(closer, () => this.expression());
  }

  /** @returns {Expression} */
  sequence() {
    const first = this.expression();
    return this.accept(";") ? { kind: "sequence", first, second: this.sequence() } : first;
  }

  /** @param {string} symbol */
  before(symbol) {
    const expression = this.sequence();
    this.expect(symbol);
    return expression;
  }

  /** @returns {Expression} */
  expression() {
    if (this.accept("let")) {
      const name = this.name();
      this.expect("=");
      return { kind: "let", name, value: this.before("in"), body: this.sequence() };
    }
    if (this.accept("if")) {
      return { kind: "if", condition: this.before("then"), yes: this.before("else"), no: this.expression() };
    }
    if (this.accept("while")) return { kind: "while", condition: this.before("do"), body: this.expression() };
    if (this.accept("try")) return { kind: "try", body: this.before("or"), fallback: this.expression() };
    if (this.accept("fun")) {
      return { kind: "function", parameters: this.separated("->", () => this.name()), body: this.expression() };
    }
    const left = this.binary(1);
    if (!this.accept(":=")) return left;
    if (left.kind !== "variable") throw new ScriptError("only a variable can be assigned");
    return { kind: "assign", name: left.name, value: this.expression() };
  }

  /** @param {number} loosest @returns {Expression} */
  binary(loosest) {
    let left = this.call();
    for (;;) {
      const token = this.peek();
      const infix = token.kind === "symbol" ? INFIXES.get(token.text) : undefined;
      if (infix === undefined) return left;
      const [operator, strength, rightStrength] = infix;
      if (strength < loosest) return left;
      this.take();
      left = { kind: "binary", operator, left, right: this.binary(rightStrength) };
    }
  }

  /** @returns {Expression} */
  call() {
    let callee = this.atom();
    while (this.accept("(")) callee = { kind: "call", callee, operands: this.expressions(")") };
    return callee;
  }

  /** @returns {Expression} */
  atom() {
    const token = this.take();
    if (token.kind === "number") return { kind: "number", value: token.value };
    if (token.kind === "text") return { kind: "text", value: token.text };
    if (token.kind === "name") return { kind: "variable", name: token.text };
    if (token.text === "(") return this.before(")");
    if (token.text === "[") return { kind: "items", items: this.expressions("]") };
    throw new ScriptError(`expected an expression, found ${describe(token)}`);
  }
}

/** @param {string} source */
function parse(source) {
  const parser = new Parser(scan(source));
  const tree = parser.sequence();
  if (parser.peek().kind !== "end") throw new ScriptError(`expected the end, found ${describe(parser.peek())}`);
  return tree;
}

/** @param {Operator} operator @param {Expression} left @param {Expression} right @returns {Expression} */
function folded(operator, left, right) {
  if (left.kind === "number" && right.kind === "number") {
    if (operator === "+") return { kind: "number", value: left.value + right.value };
    if (operator === "-") return { kind: "number", value: left.value - right.value };
    if (operator === "*") return { kind: "number", value: left.value * right.value };
  }
  return { kind: "binary", operator, left, right };
}

/** @param {Expression} tree @returns {Expression} */
function simplify(tree) {
  switch (tree.kind) {
    case "items":
      return { kind: "items", items: tree.items.map(simplify) };
    case "binary":
      return folded(tree.operator, simplify(tree.left), simplify(tree.right));
    case "if":
      return { kind: "if", condition: simplify(tree.condition), yes: simplify(tree.yes), no: simplify(tree.no) };
    case "let":
      return { kind: "let", name: tree.name, value: simplify(tree.value), body: simplify(tree.body) };
    case "assign":
      return { kind: "assign", name: tree.name, value: simplify(tree.value) };
    case "while":
      return { kind: "while", condition: simplify(tree.condition), body: simplify(tree.body) };
    case "sequence":
      return { kind: "sequence", first: simplify(tree.first), second: simplify(tree.second) };
    case "function":
      return { kind: "function", parameters: tree.parameters, body: simplify(tree.body) };
    case "call":
      return { kind: "call", callee: simplify(tree.callee), operands: tree.operands.map(simplify) };
    case "try":
      return { kind: "try", body: simplify(tree.body), fallback: simplify(tree.fallback) };
    default:
      return tree;
  }
}

/** @type {Value} */
const EMPTY = { kind: "empty" };
/** @param {number} value @returns {Value} */
const number = (value) => ({ kind: "number", value });
/** @param {boolean} value @returns {Value} */
const truth = (value) => ({ kind: "truth", value });
/** @param {string} value @returns {Value} */
const text = (value) => ({ kind: "text", value });
/** @param {Value} head @param {Value} tail @returns {Value} */
const pair = (head, tail) => ({ kind: "pair", head, tail });

class Environment {
  /** @param {Environment | null} outer */
  constructor(outer) {
    this.outer = outer;
    /** @type {Map<string, Value>} */
    this.variables = new Map();
  }

  /** @param {string} name @param {Value} value */
  define(name, value) {
    this.variables.set(name, value);
  }

  /** @param {string} name @returns {Value} */
  lookup(name) {
    const value = this.variables.get(name);
    if (value !== undefined) return value;
    if (this.outer === null) throw new ScriptError(`${name} is not defined`);
    return this.outer.lookup(name);
  }

  /** @param {string} name @param {Value} value */
  assign(name, value) {
    if (this.variables.has(name)) this.variables.set(name, value);
    else if (this.outer === null) throw new ScriptError(`${name} is not defined`);
    else this.outer.assign(name, value);
  }
}

/** @param {Value} value @returns {string} */
function show(value) {
  switch (value.kind) {
    case "number":
    case "truth":
    case "text":
      return String(value.value);
    case "empty":
      return "[]";
    case "pair":
      return `${show(value.head)} :: ${show(value.tail)}`;
    default:
      return "a function";
  }
}

/** @param {Value} value */
function halves(value) {
  if (value.kind !== "pair") throw new ScriptError(`${show(value)} has no head or tail`);
  return value;
}

function standardEnvironment() {
  const environment = new Environment(null);
  environment.define("head", { kind: "primitive", apply: (value) => halves(value).head });
  environment.define("tail", { kind: "primitive", apply: (value) => halves(value).tail });
  environment.define("empty", { kind: "primitive", apply: (value) => truth(value === EMPTY) });
  environment.define("show", { kind: "primitive", apply: (value) => text(show(value)) });
  return environment;
}

/** @param {Operator} operator @param {number} a @param {number} b */
function calculate(operator, a, b) {
  if (b === 0 && (operator === "/" || operator === "%")) throw new ScriptError("division by zero");
  switch (operator) {
    case "+":
      return number(a + b);
    case "-":
      return number(a - b);
    case "*":
      return number(a * b);
    case "/":
      return number(Math.trunc(a / b));
    case "%":
      return number(a % b);
    case "<":
      return truth(a < b);
    case "==":
      return truth(a === b);
    case "::":
      return pair(number(a), number(b));
  }
}

/** @param {Operator} operator @param {Value} left @param {Value} right */
function operate(operator, left, right) {
  if (left.kind === "number" && right.kind === "number") return calculate(operator, left.value, right.value);
  if (operator === "::") return pair(left, right);
  if (left.kind === "text" && right.kind === "text") {
    if (operator === "+") return text(left.value + right.value);
    if (operator === "==") return truth(left.value === right.value);
  }
  throw new ScriptError(`cannot combine ${show(left)} and ${show(right)}`);
}

class Evaluator {
  calls = 0;
  recoveries = 0;

  /** @param {Expression} tree @param {Environment} environment @returns {Value} */
  evaluate(tree, environment) {
    switch (tree.kind) {
      case "number":
        return number(tree.value);
      case "text":
        return text(tree.value);
      case "variable":
        return environment.lookup(tree.name);
      case "items":
        return this.evaluateEach(tree.items, environment).reduceRight((tail, head) => pair(head, tail), EMPTY);
      case "binary":
        return operate(tree.operator, this.evaluate(tree.left, environment), this.evaluate(tree.right, environment));
      case "if":
        return this.evaluate(this.holds(tree.condition, environment) ? tree.yes : tree.no, environment);
      case "let": {
        const inner = new Environment(environment);
        inner.define(tree.name, this.evaluate(tree.value, inner));
        return this.evaluate(tree.body, inner);
      }
      case "assign":
        environment.assign(tree.name, this.evaluate(tree.value, environment));
        return EMPTY;
      case "while":
        while (this.holds(tree.condition, environment)) this.evaluate(tree.body, environment);
        return EMPTY;
      case "sequence":
        this.evaluate(tree.first, environment);
        return this.evaluate(tree.second, environment);
      case "function":
        return { kind: "closure", parameters: tree.parameters, body: tree.body, environment };
      case "call":
        return this.call(this.evaluate(tree.callee, environment), this.evaluateEach(tree.operands, environment));
      case "try":
        try {
          return this.evaluate(tree.body, environment);
        } catch (error) {
          if (!(error instanceof ScriptError)) throw error;
          this.recoveries++;
          return this.evaluate(tree.fallback, environment);
        }
    }
  }

  /** @param {Expression[]} trees @param {Environment} environment */
  evaluateEach(trees, environment) {
    return trees.map((tree) => this.evaluate(tree, environment));
  }

  /** @param {Expression} condition @param {Environment} environment */
  holds(condition, environment) {
    const value = this.evaluate(condition, environment);
    if (value.kind !== "truth") throw new ScriptError(`${show(value)} is no condition`);
    return value.value;
  }

  /** @param {Value} callee @param {Value[]} values */
  call(callee, values) {
    this.calls++;
    if (callee.kind === "closure") {
      if (values.length !== callee.parameters.length) throw new ScriptError("wrong number of arguments");
      const inner = new Environment(callee.environment);
      for (let i = 0; i < values.length; i++) inner.define(callee.parameters[i], values[i]);
      return this.evaluate(callee.body, inner);
    }
    if (callee.kind !== "primitive") throw new ScriptError(`${show(callee)} is not a function`);
    if (values.length !== 1) throw new ScriptError("wrong number of arguments");
    return callee.apply(values[0]);
  }
}

const LISTS =
  "let range = fun a, b -> if a < b then a :: range(a + 1, b) else [] in " +
  "let map = fun f, xs -> if empty(xs) then [] else f(head(xs)) :: map(f, tail(xs)) in " +
  "let fold = fun f, a, xs -> if empty(xs) then a else fold(f, f(a, head(xs)), tail(xs)) in ";
const FIBONACCI = "let fib = fun n -> if n < 2 then n else fib(n - 1) + fib(n - 2) in ";
const SORT =
  "let insert = fun x, xs -> if empty(xs) then [x] " +
  "else if x < head(xs) then x :: xs else head(xs) :: insert(x, tail(xs)) in " +
  "let sort = fun xs -> fold(fun sorted, x -> insert(x, sorted), [], xs) in ";
const COLLATZ =
  "let steps = 0 in while 1 < n do (n := if n % 2 == 0 then n / 2 else 3 * n + 1; steps := steps + 1); steps";
const COUNTER = "let counter = fun -> let count = 0 in fun -> (count := count + 1; count) in ";

/** @param {number} n @returns {number} */
const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
/** @param {number} n @returns {number} */
const collatz = (n) => (n === 1 ? 0 : 1 + collatz(n % 2 === 0 ? n / 2 : 3 * n + 1));

/** @param {number} round */
function samples(round) {
  const depth = 10 + (round % 4);
  const count = 30 + (round % 20);
  const start = 27 + (round % 1000);
  return [
    [`${FIBONACCI}fib(${depth})`, String(fibonacci(depth))],
    [
      `${LISTS}fold(fun a, b -> a + b, 0, map(fun x -> x * x, range(0, ${count} + 1)))`,
      String((count * (count + 1) * (2 * count + 1)) / 6),
    ],
    [`${LISTS}${SORT}head(tail(sort(map(fun x -> x * 7 % 23 + ${round}, range(0, 23)))))`, String(round + 1)],
    [`let n = ${start} in ${COLLATZ}`, String(collatz(start))],
    [`${COUNTER}let a = counter() in while a() < 2 * ${count} do 0; a() + counter()()`, String(2 * count + 2)],
    [`${LISTS}fold(fun text, x -> text + show(x), 'digits ', range(0, 10))`, "digits 0123456789"],
    [`${LISTS}map(fun x -> try 12 / x or 'none', [3, 0, 4])`, "4 :: none :: 3 :: []"],
    ["let x = 1 in x + y", "error: y is not defined"],
    ["if 1 < 2 then 3", "error: expected else, found the end"],
  ];
}

/** @param {string} source @param {Evaluator} evaluator */
function outcome(source, evaluator) {
  try {
    return show(evaluator.evaluate(simplify(parse(source)), standardEnvironment()));
  } catch (error) {
    if (!(error instanceof ScriptError)) throw error;
    return `error: ${error.message}`;
  }
}

/** @param {number} size */
export function run(size) {
  const evaluator = new Evaluator();
  let runs = 0;
  for (let round = 0; round < size; round++) {
    for (const [source, expected] of samples(round)) {
      const found = outcome(source, evaluator);
      if (found !== expected) throw new Error(`${source} gave ${found}, and not ${expected}`);
      runs++;
    }
  }
  return `${runs} scripts made ${evaluator.calls} calls and recovered from ${evaluator.recoveries} errors`;
}
