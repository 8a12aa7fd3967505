// The twin of map-string-keys.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} rounds */
function run(rounds) {
  const names = [];
  for (let i = 0; i < 5000; i++) names.push(i % 2 === 0 ? `w${i}` : `/catalogue/items/${i}/details`);
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    /** @type {Map<string, number>} */
    const counts = new Map();
    for (let i = 0; i < 100000; i++) {
      const name = names[random.below(names.length)];
      counts.set(name, (counts.get(name) ?? 0) + 1);
    }
    for (let i = 0; i < 20000; i++) total += counts.get(`w${random.below(10000)}`) ?? 0;
    for (const [name, count] of counts) total += name.length * count;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 40)));
