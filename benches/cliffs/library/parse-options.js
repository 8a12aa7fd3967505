// The twin of parse-options.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {string} text */
function parseInteger(text) {
  const number = Number(text);
  return Number.isInteger(number) ? number : undefined;
}

/** @param {number | undefined} number */
const halved = (number) => (number !== undefined && number % 2 === 0 ? number / 2 : undefined);

/** @param {number} rounds */
function run(rounds) {
  const fields = [];
  for (let i = 0; i < 10000; i++) fields.push(random.below(5) === 0 ? "n/a" : String(random.below(200000) - 50000));
  let total = 0;
  let missing = 0;
  for (let round = 0; round < rounds; round++) {
    for (const field of fields) {
      const half = halved(parseInteger(field));
      if (half === undefined) missing++;
      else total += half;
    }
  }
  return `${total} ${missing}`;
}

console.log(run(Number(process.argv[2] ?? 1000)));
