// The twin of split-and-join.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

/** @param {number} rounds */
function run(rounds) {
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    const rows = [];
    for (let i = 0; i < 2000; i++) {
      rows.push(` ${i}, customer-${random.below(1000)} ,${random.below(100)} High Street,  order-${round}-${i} `);
    }
    const tidied = [];
    for (const row of rows.join("\n").split("\n")) {
      const fields = row.split(",").map((field) => field.trim());
      tidied.push(`${fields[1].toUpperCase()}: ${fields.join(";").replaceAll("-", " no. ")}`);
    }
    total += tidied.join("\n").length;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 110)));
