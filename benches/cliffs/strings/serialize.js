// The twin of serialize.kf.
/** @param {unknown} value @returns {string} */
function serialize(value) {
  if (value === null) return "null";
  if (typeof value === "boolean") return value ? "true" : "false";
  if (typeof value === "string") return '"' + value + '"';
  if (!Array.isArray(value)) return String(value);
  let out = "[";
  for (let i = 0; i < value.length; i++) {
    if (i > 0) out += ", ";
    out += serialize(value[i]);
  }
  return out + "]";
}
/** @param {number} depth @param {number} n @returns {unknown[]} */
function build(depth, n) {
  if (depth === 0) return [n, "item" + (n % 50), n % 2 === 0, null, [n, n + 1], ["a", "b"]];
  return [build(depth - 1, 3 * n), "level", build(depth - 1, 3 * n + 1), build(depth - 1, 3 * n + 2)];
}
const data = build(6, 1);
let sum = 0;
for (let round = 0; round < 400; round++) {
  const text = serialize(data);
  sum += text.length + text.charCodeAt(round);
}
console.log(sum);
