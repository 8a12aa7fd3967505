// The twin of map-removals.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} rounds */
function run(rounds) {
  /** @type {Map<number, number>} */
  const orders = new Map();
  let total = 0;
  for (let id = 0; id < rounds * 100000; id++) {
    orders.set(id, random.below(100));
    if (orders.delete(id - random.below(2000))) total++;
    const expired = orders.get(id - 5000);
    if (expired !== undefined) {
      total += expired;
      orders.delete(id - 5000);
    }
  }
  return `${total} ${orders.size}`;
}

console.log(run(Number(process.argv[2] ?? 30)));
