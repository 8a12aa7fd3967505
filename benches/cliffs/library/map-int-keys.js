// The twin of map-int-keys.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} rounds */
function run(rounds) {
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    /** @type {Map<number, number>} */
    const counts = new Map();
    for (let i = 0; i < 100000; i++) {
      const key = random.below(30000) * 7;
      counts.set(key, (counts.get(key) ?? 0) + 1);
    }
    for (let key = 0; key < 50000; key++) total += counts.get(key) ?? 0;
    for (const [key, count] of counts) total += (key % 10) * count;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 40)));
