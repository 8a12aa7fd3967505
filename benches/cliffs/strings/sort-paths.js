// The twin of sort-paths.kf.
/** @param {string[]} items @param {string[]} spare @param {number} low @param {number} high */
function sort(items, spare, low, high) {
  if (high - low < 2) return;
  const middle = (low + high) >> 1;
  sort(items, spare, low, middle);
  sort(items, spare, middle, high);
  let i = low;
  let j = middle;
  for (let k = low; k < high; k++) {
    spare[k] = j >= high || (i < middle && items[i] <= items[j]) ? items[i++] : items[j++];
  }
  for (let k = low; k < high; k++) items[k] = spare[k];
}
/** @param {string[]} items @param {string} wanted */
function find(items, wanted) {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (items[middle] < wanted) low = middle + 1;
    else high = middle;
  }
  return low;
}
const folders = ["/usr/share/doc/packages/", "/usr/share/man/", "/home/user/projects/compiler/src/", "/tmp/"];
const n = 50000;
let seed = 1;
let sum = 0;
for (let round = 0; round < 4; round++) {
  const paths = new Array(n).fill("");
  for (let i = 0; i < n; i++) {
    seed = (seed * 16807) % 2147483647;
    paths[i] = folders[seed % 4] + "file" + (seed % 100003) + ".txt";
  }
  sort(paths, new Array(n).fill(""), 0, n);
  for (let i = 0; i < n; i++) sum += i - find(paths, paths[i]);
}
console.log(sum);
