// The twin of map-tuple-keys.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

// A `Map` compares arrays by identity, so a point is packed into an int.
/** @param {number} x @param {number} y */
const keyOf = (x, y) => x * 32768 + y;

/** @param {number} rounds */
function run(rounds) {
  const steps = [
    [1, 0],
    [0, 1],
    [-1, 0],
    [0, -1],
  ];
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    /** @type {Map<number, number>} */
    const visits = new Map();
    let x = 0;
    let y = 0;
    for (let i = 0; i < 100000; i++) {
      const [dx, dy] = steps[Math.floor(random.below(4000) / 1000)];
      x += dx;
      y += dy;
      const here = keyOf(x, y);
      visits.set(here, (visits.get(here) ?? 0) + 1);
    }
    for (const [point, count] of visits) total += count * (visits.get(point + keyOf(1, 0)) ?? 0);
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 40)));
