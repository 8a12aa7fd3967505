// The twin of string-switch.kf.
/** @param {string} op */
function code(op) {
  if (op === "load_const") return 1;
  if (op === "load_local") return 2;
  if (op === "store_local") return 3;
  if (op === "load_field") return 4;
  if (op === "store_field") return 5;
  if (op === "call_method") return 6;
  if (op === "jump_false") return 7;
  return 8;
}
const a = ["load_const", "load_local", "store_local", "load_field", "store_field", "call_method", "jump_false", "jump_true_"];
let s = 0;
for (let r = 0; r < 50000000; r++) s += code(a[r & 7]);
console.log(s);
