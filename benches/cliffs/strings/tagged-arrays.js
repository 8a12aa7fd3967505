// The twin of tagged-arrays.kf.
/** @param {string} name @param {any} scope @returns {any} */
function lookUp(name, scope) {
  return scope[0] === name ? scope[1] : lookUp(name, scope[2]);
}
/** @param {any} term @param {any} scope @returns {any} */
function evaluate(term, scope) {
  if (typeof term === "number") return term;
  if (typeof term === "string") return lookUp(term, scope);
  const head = term[0];
  if (head === "if") return evaluate(evaluate(term[1], scope) ? term[2] : term[3], scope);
  if (head === "less-than") return evaluate(term[1], scope) < evaluate(term[2], scope);
  if (head === "add") return evaluate(term[1], scope) + evaluate(term[2], scope);
  if (head === "subtract") return evaluate(term[1], scope) - evaluate(term[2], scope);
  if (head !== "call-function") throw new Error(head);
  const callee = lookUp(term[1], scope);
  return evaluate(callee[1], [callee[0], evaluate(term[2], scope), [term[1], callee, null]]);
}
/** @param {number} by */
const recur = (by) => ["call-function", "fibonacci", ["subtract", "argument", by]];
const body = ["if", ["less-than", "argument", 2], "argument", ["add", recur(1), recur(2)]];
console.log(evaluate(["call-function", "fibonacci", 31], ["fibonacci", ["argument", body], null]));
