// The twin of map-filter-fold.kf.

/** @param {number} rounds */
function run(rounds) {
  const numbers = [];
  for (let i = 0; i < 5000; i++) numbers.push(i);
  let total = 0;
  let weight = 0;
  for (let round = 0; round < rounds; round++) {
    total += numbers
      .map((n) => n * 3 + round)
      .filter((n) => n % 2 === 0)
      .reduce((sum, n) => sum + (n % 100), 0);
    weight += numbers
      .filter((n) => n % 3 !== round % 3)
      .map((n) => n * 0.5)
      .reduce((sum, x) => sum + x, 0);
  }
  return `${total} ${weight.toFixed(1)}`;
}

console.log(run(Number(process.argv[2] ?? 1000)));
