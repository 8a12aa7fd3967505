// The twin of sort-ints.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} rounds */
function run(rounds) {
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    const numbers = [];
    for (let i = 0; i < 20000; i++) numbers.push(random.below(1000000));
    numbers.sort((a, b) => a - b);
    total += numbers[10000];
    numbers.sort((a, b) => (a % 100) - (b % 100));
    total += numbers[10000];
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 40)));
