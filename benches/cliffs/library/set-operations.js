// The twin of set-operations.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} count */
function sample(count) {
  /** @type {Set<number>} */
  const items = new Set();
  for (let i = 0; i < count; i++) items.add(random.below(3 * count));
  return items;
}

/** @param {number} rounds */
function run(rounds) {
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    const first = sample(10000);
    const second = sample(10000);
    const both = new Set();
    for (const item of first) {
      if (second.has(item)) both.add(item);
    }
    for (const item of second) first.add(item);
    total += first.size + 3 * both.size;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 160)));
