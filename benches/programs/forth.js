// The twin of forth.kf.

/** @typedef {{ execute(stack: Stack): void }} Command */

class Stack {
  /** @param {number} capacity */
  constructor(capacity) {
    this.cells = new Int32Array(capacity);
    this.depth = 0;
  }

  /** @param {number} below */
  peek(below) {
    return this.cells[this.depth - 1 - below];
  }

  /** @param {number} value */
  push(value) {
    this.cells[this.depth++] = value;
  }

  pop() {
    return this.cells[--this.depth];
  }
}

class Primitive {
  /** @param {(stack: Stack) => void} action */
  constructor(action) {
    this.action = action;
  }

  /** @param {Stack} stack */
  execute(stack) {
    this.action(stack);
  }
}

class Operator {
  /** @param {(a: number, b: number) => number} apply */
  constructor(apply) {
    this.apply = apply;
  }

  /** @param {Stack} stack */
  execute(stack) {
    const right = stack.pop();
    stack.push(this.apply(stack.pop(), right));
  }
}

class Sequence {
  /** @param {Command[]} commands */
  constructor(commands) {
    this.commands = commands;
  }

  /** @param {Stack} stack */
  execute(stack) {
    const commands = this.commands;
    for (let i = 0; i < commands.length; i++) commands[i].execute(stack);
  }
}

class Branch {
  /** @param {Command} taken @param {Command} otherwise */
  constructor(taken, otherwise) {
    this.taken = taken;
    this.otherwise = otherwise;
  }

  /** @param {Stack} stack */
  execute(stack) {
    if (stack.pop() !== 0) this.taken.execute(stack);
    else this.otherwise.execute(stack);
  }
}

class Loop {
  /** @param {Command} test @param {Command} body */
  constructor(test, body) {
    this.test = test;
    this.body = body;
  }

  /** @param {Stack} stack */
  execute(stack) {
    for (;;) {
      this.test.execute(stack);
      if (stack.pop() === 0) break;
      this.body.execute(stack);
    }
  }
}

/** @param {Stack} stack */
function swap(stack) {
  const top = stack.pop();
  const second = stack.pop();
  stack.push(top);
  stack.push(second);
}

/** @returns {Map<string, Command>} */
function coreWords() {
  return new Map()
    .set("swap", new Primitive(swap))
    .set("dup", new Primitive((stack) => stack.push(stack.peek(0))))
    .set("over", new Primitive((stack) => stack.push(stack.peek(1))))
    .set("drop", new Primitive((stack) => stack.pop()))
    .set("+", new Operator((a, b) => a + b))
    .set("-", new Operator((a, b) => a - b))
    .set("*", new Operator((a, b) => a * b))
    .set("mod", new Operator((a, b) => a % b));
}

class Compiler {
  /** @param {string} source @param {Map<string, Command>} words */
  constructor(source, words) {
    this.source = source.split(" ");
    this.at = 0;
    this.words = words;
  }

  word() {
    return this.at < this.source.length ? this.source[this.at++] : "";
  }

  /** @param {string} closer @returns {Command} */
  until(closer) {
    const commands = [];
    for (let word = this.word(); word !== closer; word = this.word()) {
      if (word === ":") this.words.set(this.word(), this.until(";"));
      else commands.push(this.command(word));
    }
    return new Sequence(commands);
  }

  /** @param {string} word @returns {Command} */
  command(word) {
    if (word === "if") return new Branch(this.until("else"), this.until("then"));
    if (word === "begin") return new Loop(this.until("while"), this.until("repeat"));
    const known = this.words.get(word);
    if (known) return known;
    const number = Number.parseInt(word);
    if (Number.isNaN(number)) throw new Error(`unknown word ${word}`);
    return new Primitive((stack) => stack.push(number));
  }
}

/** @param {number} size */
export function run(size) {
  const source =
    ": square dup * ; " +
    ": gcd begin dup while swap over mod repeat drop ; " +
    ": weight 60 gcd dup 2 mod if square else 1 + then ; " +
    ": total 0 swap begin dup while swap over weight + swap 1 - repeat drop ; " +
    "60 * total";
  const stack = new Stack(16);
  stack.push(size);
  new Compiler(source, coreWords()).until("").execute(stack);
  if (stack.depth !== 1 || stack.peek(0) !== 938 * size) throw new Error("the total is wrong");
  return `total ${stack.pop()}`;
}
