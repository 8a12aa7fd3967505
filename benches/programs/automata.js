// The twin of automata.kf.
import { Random } from "./support/random.js";

const POPULATION = 100;
const STATES = 4;
const ROUNDS = 20;
const REPLACED = 10;

const COOPERATE = 0;

class Automaton {
  /** @param {number[]} moves @param {number[][]} transitions */
  constructor(moves, transitions) {
    this.moves = moves;
    this.transitions = transitions;
    this.state = 0;
    this.score = 0;
  }

  move() {
    return this.moves[this.state];
  }

  offspring() {
    return new Automaton(this.moves, this.transitions);
  }

  reset() {
    this.state = 0;
    this.score = 0;
  }

  /** @param {number} opponentMove @param {number} payoff */
  observe(opponentMove, payoff) {
    this.state = this.transitions[this.state][opponentMove];
    this.score += payoff;
  }
}

/** @param {Random} random */
function randomAutomaton(random) {
  const moves = [];
  const transitions = [];
  for (let state = 0; state < STATES; state++) {
    moves.push(random.below(2));
    transitions.push([random.below(STATES), random.below(STATES)]);
  }
  return new Automaton(moves, transitions);
}

/** @param {number} own @param {number} other */
function payoff(own, other) {
  return other === COOPERATE ? 3 + own : own;
}

/** @param {Automaton} a @param {Automaton} b */
function play(a, b) {
  a.reset();
  b.reset();
  let defections = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const moveA = a.move();
    const moveB = b.move();
    a.observe(moveB, payoff(moveA, moveB));
    b.observe(moveA, payoff(moveB, moveA));
    defections += moveA + moveB;
  }
  return defections;
}

class Population {
  /** @param {Automaton[]} members @param {Random} random */
  constructor(members, random) {
    this.members = members;
    this.random = random;
  }

  shuffle() {
    const members = this.members;
    for (let i = 1; i < members.length; i++) {
      const j = this.random.below(i + 1);
      const held = members[i];
      members[i] = members[j];
      members[j] = held;
    }
  }

  playPairs() {
    const members = this.members;
    let defections = 0;
    for (let i = 0; i + 1 < members.length; i += 2) defections += play(members[i], members[i + 1]);
    return defections;
  }

  totalScore() {
    return this.members.reduce((total, member) => total + member.score, 0);
  }

  /** @param {number} total */
  pick(total) {
    const members = this.members;
    let ticket = this.random.below(total);
    let i = 0;
    while (ticket >= members[i].score) ticket -= members[i++].score;
    return members[i];
  }

  /** @param {number} total */
  breed(total) {
    const young = [randomAutomaton(this.random)];
    for (let i = 1; i < REPLACED; i++) young.push(this.pick(total).offspring());
    for (let i = 0; i < REPLACED; i++) this.members[i] = young[i];
  }
}

/** @param {number} size */
export function run(size) {
  const random = new Random(42);
  const members = [];
  for (let i = 0; i < POPULATION; i++) members.push(randomAutomaton(random));
  const population = new Population(members, random);
  let score = 0;
  for (let generation = 0; generation < size; generation++) {
    population.shuffle();
    const defections = population.playPairs();
    const total = population.totalScore();
    if (total !== 3 * POPULATION * ROUNDS - 2 * defections) throw new Error("the scores do not add up");
    score += total;
    population.breed(total);
  }
  return `total score ${score}`;
}
