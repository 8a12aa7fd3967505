// The twin of json.kf. It is a parser written in JavaScript, since JSON.parse would measure C++.
const RECORDS = 40;

const END = -1;
const TAB = 9;
const NEWLINE = 10;
const RETURN = 13;
const SPACE = 32;
const QUOTE = 34;
const PLUS = 43;
const COMMA = 44;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;
const NINE = 57;
const COLON = 58;
const UPPER_E = 69;
const OPEN_BRACKET = 91;
const BACKSLASH = 92;
const CLOSE_BRACKET = 93;
const LOWER_E = 101;
const LOWER_F = 102;
const LOWER_T = 116;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;

/** @typedef {{ count(): number, show(): string }} Value */

class Atom {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }

  count() {
    return 1;
  }

  show() {
    return this.text;
  }
}

class Text {
  /** @param {string} text */
  constructor(text) {
    this.text = text;
  }

  count() {
    return 1;
  }

  show() {
    return JSON.stringify(this.text);
  }
}

/** @param {Value[]} children */
function countWith(children) {
  let count = 1;
  for (let i = 0; i < children.length; i++) count += children[i].count();
  return count;
}

class List {
  /** @param {Value[]} items */
  constructor(items) {
    this.items = items;
  }

  count() {
    return countWith(this.items);
  }

  show() {
    return `[${this.items.map((item) => item.show()).join(", ")}]`;
  }
}

class Record {
  /** @param {Value[]} names @param {Value[]} values */
  constructor(names, values) {
    this.names = names;
    this.values = values;
  }

  count() {
    return countWith(this.values);
  }

  show() {
    return `{${this.names.map((name, i) => `${name.show()}: ${this.values[i].show()}`).join(", ")}}`;
  }
}

class Parser {
  /** @param {string} source */
  constructor(source) {
    this.source = source;
    this.at = 0;
  }

  peek() {
    return this.at < this.source.length ? this.source.charCodeAt(this.at) : END;
  }

  next() {
    let c = this.peek();
    while (c === SPACE || c === NEWLINE || c === RETURN || c === TAB) {
      this.at++;
      c = this.peek();
    }
    return c;
  }

  /** @param {number} wanted */
  take(wanted) {
    const found = this.next() === wanted;
    if (found) this.at++;
    return found;
  }

  /** @param {number} wanted */
  expect(wanted) {
    if (!this.take(wanted)) throw new Error(`bad JSON at byte ${this.at}`);
  }

  document() {
    const value = this.value();
    this.expect(END);
    return value;
  }

  /** @returns {Value} */
  value() {
    const c = this.next();
    if (c === QUOTE) return this.text();
    if (c === OPEN_BRACE) return this.record();
    if (c === OPEN_BRACKET) return this.list();
    if (c === MINUS || (c >= ZERO && c <= NINE)) return this.number();
    return this.keyword(c === LOWER_T ? "true" : c === LOWER_F ? "false" : "null");
  }

  /** @param {string} word */
  keyword(word) {
    for (let i = 0; i < word.length; i++, this.at++) {
      if (this.peek() !== word.charCodeAt(i)) throw new Error(`expected ${word} at byte ${this.at}`);
    }
    return new Atom(word);
  }

  digits() {
    const start = this.at;
    while (this.peek() >= ZERO && this.peek() <= NINE) this.at++;
    if (this.at === start) throw new Error(`expected a digit at byte ${start}`);
  }

  number() {
    const start = this.at;
    if (this.peek() === MINUS) this.at++;
    this.digits();
    if (this.peek() === POINT) {
      this.at++;
      this.digits();
    }
    if (this.peek() === LOWER_E || this.peek() === UPPER_E) {
      this.at++;
      if (this.peek() === PLUS || this.peek() === MINUS) this.at++;
      this.digits();
    }
    return new Atom(this.source.slice(start, this.at));
  }

  text() {
    this.expect(QUOTE);
    let text = "";
    let start = this.at;
    for (let c = this.peek(); c !== QUOTE; c = this.peek()) {
      if (c < SPACE) throw new Error(`a string is not closed at byte ${this.at}`);
      if (c === BACKSLASH) {
        text += this.source.slice(start, this.at) + this.escape();
        start = this.at;
      } else {
        this.at++;
      }
    }
    text += this.source.slice(start, this.at++);
    return new Text(text);
  }

  escape() {
    const letter = this.source[this.at + 1];
    this.at += 2;
    if (letter === '"' || letter === "\\" || letter === "/") return letter;
    if (letter === "n") return "\n";
    if (letter === "r") return "\r";
    if (letter === "t") return "\t";
    throw new Error(`unknown escape before byte ${this.at}`);
  }

  list() {
    const items = [];
    this.expect(OPEN_BRACKET);
    while (!this.take(CLOSE_BRACKET)) {
      if (items.length > 0) this.expect(COMMA);
      items.push(this.value());
    }
    return new List(items);
  }

  record() {
    const names = [];
    const values = [];
    this.expect(OPEN_BRACE);
    while (!this.take(CLOSE_BRACE)) {
      if (names.length > 0) this.expect(COMMA);
      names.push(this.text());
      this.expect(COLON);
      values.push(this.value());
    }
    return new Record(names, values);
  }
}

// Joined and not concatenated, so that the parser reads a flat string.
function catalogue() {
  const parts = ["["];
  for (let id = 0; id < RECORDS; id++) {
    parts.push(
      id > 0 ? ", " : "",
      `{"id": ${id * 7919}, "name": "item number ${id}", "note": "a \\"fine\\" thing\\n", `,
      `"in_stock": ${id % 3 === 0}, "tags": ["red", "round", null], `,
      `"place": {"x": -${id}.25, "y": 1.5e-${id % 9}}, "parts": [], "extra": {}}`,
    );
  }
  parts.push("]");
  return parts.join("");
}

/** @param {number} size */
export function run(size) {
  const source = catalogue();
  let tree = null;
  let values = 0;
  for (let i = 0; i < size; i++) {
    tree = new Parser(source).document();
    values += tree.count();
  }
  if (values !== size * (1 + 14 * RECORDS) || tree?.show() !== source) {
    throw new Error("the tree is not the document");
  }
  return `${values} values in ${size * source.length} bytes`;
}
