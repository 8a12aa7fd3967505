// The twin of lexer.kf.
class Lexer {
  /** @param {string} source */
  constructor(source) {
    this.source = source;
    this.at = 0;
    this.text = "";
  }
  peek() {
    return this.at < this.source.length ? this.source[this.at] : "";
  }
  take() {
    this.text += this.peek();
    this.at += 1;
  }
  next() {
    while (this.peek() === " " || this.peek() === "\n") this.at += 1;
    this.text = "";
    const c = this.peek();
    if (c === "") return "end";
    if (isDigit(c)) {
      while (isDigit(this.peek())) this.take();
      return "number";
    }
    if (!isLetter(c)) {
      this.take();
      return "punctuation";
    }
    while (isLetter(this.peek()) || isDigit(this.peek())) this.take();
    return isKeyword(this.text) ? "keyword" : "identifier";
  }
}
/** @param {string} c */
const isDigit = (c) => c >= "0" && c <= "9";
/** @param {string} c */
const isLetter = (c) => (c >= "a" && c <= "z") || c === "_";
/** @param {string} w */
const isKeyword = (w) => w === "if" || w === "else" || w === "while" || w === "return" || w === "function" || w === "continue";
let source = "";
for (let i = 0; i < 2000; i++) source += "function step_" + i + "(count) {\n  while (count > 10) { if (odd) continue; else return " + i * i + "; }\n}\n";
let sum = 0;
for (let round = 0; round < 60; round++) {
  const lexer = new Lexer(source);
  for (let token = lexer.next(); token !== "end"; token = lexer.next()) {
    if (token === "keyword") sum += 3;
    else if (token === "identifier") sum += lexer.text.length;
    else if (token === "number") sum += 1;
  }
}
console.log(sum);
