// The twin of permutations.kf.
/** @param {string} prefix @param {string} rest @param {string} bound @returns {number} */
function countAfter(prefix, rest, bound) {
  if (rest === "") return prefix > bound ? 1 : 0;
  let count = 0;
  for (let i = 0; i < rest.length; i++) count += countAfter(prefix + rest[i], rest.slice(0, i) + rest.slice(i + 1), bound);
  return count;
}
console.log(countAfter("", "algorithms", "logarithms"));
