// The twin of edit-distance.kf.
/** @param {string} a @param {string} b */
function distance(a, b) {
  const row = new Array(b.length + 1).fill(0);
  for (let j = 0; j <= b.length; j++) row[j] = j;
  for (let i = 1; i <= a.length; i++) {
    let diagonal = row[0];
    row[0] = i;
    for (let j = 1; j <= b.length; j++) {
      const cost = a[i - 1] === b[j - 1] ? 0 : 1;
      const best = Math.min(diagonal + cost, Math.min(row[j], row[j - 1]) + 1);
      diagonal = row[j];
      row[j] = best;
    }
  }
  return row[b.length];
}
/** @param {number} seed @param {number} length */
function genome(seed, length) {
  let text = "";
  for (let i = 0; i < length; i++) {
    seed = (seed * 16807) % 2147483647;
    text += ["A", "C", "G", "T"][seed % 4];
  }
  return text;
}
let sum = 0;
for (let pair = 1; pair < 30; pair++) sum += distance(genome(pair, 1000), genome(pair + 100, 1000));
console.log(sum);
