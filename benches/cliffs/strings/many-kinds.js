// The twin of many-kinds.kf.
/** @param {any} v */
function size(v) {
  const k = typeof v;
  if (k === "number") return v | 0;
  if (k === "string") return v.length;
  if (k === "boolean") return 1;
  if (Array.isArray(v)) return v.length;
  return 0;
}
const a = [1, 2.5, "abc", true, null, [1, 2], 7, "x"];
let s = 0;
for (let r = 0; r < 30000000; r++) s += size(a[r & 7]);
console.log(s);
