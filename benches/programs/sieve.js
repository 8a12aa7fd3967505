// The twin of sieve.kf.
class Stream {
  /** @param {number} first @param {() => Stream} rest */
  constructor(first, rest) {
    this.first = first;
    this.rest = rest;
  }
}

/** @param {number} n @returns {Stream} */
function countFrom(n) {
  return new Stream(n, () => countFrom(n + 1));
}

/** @param {number} factor @param {Stream} numbers @returns {Stream} */
function withoutMultiples(factor, numbers) {
  while (numbers.first % factor === 0) numbers = numbers.rest();
  const kept = numbers;
  return new Stream(kept.first, () => withoutMultiples(factor, kept.rest()));
}

/** @param {Stream} numbers @returns {Stream} */
function sieve(numbers) {
  const prime = numbers.first;
  return new Stream(prime, () => sieve(withoutMultiples(prime, numbers.rest())));
}

/** @param {Stream} numbers @param {number} n */
function nth(numbers, n) {
  for (let i = 1; i < n; i++) numbers = numbers.rest();
  return numbers.first;
}

/** @param {number} limit */
function primesUpTo(limit) {
  let count = 0;
  for (let n = 2; n <= limit; n++) {
    let factor = 2;
    while (factor * factor <= n && n % factor !== 0) factor++;
    if (factor * factor > n) count++;
  }
  return count;
}

/** @param {number} size */
export function run(size) {
  const prime = nth(sieve(countFrom(2)), size);
  if (primesUpTo(prime) !== size) throw new Error("the sieve lost count");
  return `prime ${size} is ${prime}`;
}
