// The twin of group-by.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

class Sale {
  /** @param {string} city @param {number} amount */
  constructor(city, amount) {
    this.city = city;
    this.amount = amount;
  }
}

/** @template T, K @param {T[]} items @param {(item: T) => K} keyOf */
function groupBy(items, keyOf) {
  /** @type {Map<K, T[]>} */
  const groups = new Map();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group === undefined) groups.set(key, [item]);
    else group.push(item);
  }
  return groups;
}

/** @param {number} rounds */
function run(rounds) {
  const sales = [];
  for (let i = 0; i < 20000; i++) sales.push(new Sale(`city ${random.below(500)}`, random.below(10000)));
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    for (const group of groupBy(sales, (sale) => sale.city).values()) {
      total += group.reduce((most, sale) => Math.max(most, sale.amount), 0);
    }
    total += groupBy(sales, (sale) => Math.floor(sale.amount / (round + 5))).size;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 150)));
