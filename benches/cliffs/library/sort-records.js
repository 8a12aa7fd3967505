// The twin of sort-records.kf.
import { Random } from "../../programs/support/random.js";

const random = new Random(1);

class Employee {
  /** @param {string} name @param {string} team @param {number} salary */
  constructor(name, team, salary) {
    this.name = name;
    this.team = team;
    this.salary = salary;
  }
}

/** @param {number} rounds */
function run(rounds) {
  const teams = ["sales", "support", "research", "shipping", "accounts"];
  let total = 0;
  for (let round = 0; round < rounds; round++) {
    const staff = [];
    for (let i = 0; i < 10000; i++) {
      staff.push(new Employee(`employee ${random.below(100000)}`, teams[random.below(5)], random.below(5000)));
    }
    const names = staff.map((employee) => employee.name).sort();
    staff.sort((a, b) => (a.team !== b.team ? (a.team < b.team ? -1 : 1) : b.salary - a.salary));
    total += names[5000].charCodeAt(10) + staff[5000].salary;
  }
  return total;
}

console.log(run(Number(process.argv[2] ?? 30)));
