// The twin of cipher.kf.
/** @param {string} line @param {number} by */
function rotate(line, by) {
  let out = "";
  for (let i = 0; i < line.length; i++) {
    const code = line.charCodeAt(i);
    out += String.fromCharCode(code >= 97 && code <= 122 ? 97 + ((code - 97 + by) % 26) : code);
  }
  return out;
}
/** @param {string} line */
function reverse(line) {
  let out = "";
  for (let i = 0; i < line.length; i++) out = line[i] + out;
  return out;
}
let line = "";
let sum = 0;
for (let round = 0; round < 40000; round++) {
  line = line.length > 400 ? "" : line + "pack my box ";
  const hidden = reverse(rotate(line, round % 26));
  sum += hidden < line ? hidden.length : 1;
}
console.log(sum);
