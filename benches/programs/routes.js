// The twin of routes.kf. A `Map` compares arrays by identity, so places and positions are packed into ints.
import { Random } from "./support/random.js";

const SIDE = 20;
const STOPS_NEARBY = 4;
const FASTEST_BLOCK = 2;
const BLOCKS_BETWEEN_LINES = 4;
const MINUTES_TO_AVOID_A_CHANGE = 6;
// Lines are numbered, and the trams follow these two.
const NO_LINE = 0;
const ON_FOOT = 1;

/** @param {number} x @param {number} y */
const placeAt = (x, y) => (x << 8) | y;
/** @param {number} a @param {number} b */
const blocksBetween = (a, b) => Math.abs((a >> 8) - (b >> 8)) + Math.abs((a & 255) - (b & 255));
/** @param {number} place @param {number} line */
const positionAt = (place, line) => (place << 8) | line;
/** @param {number} position */
const placeOf = (position) => position >> 8;
/** @param {number} position */
const lineOf = (position) => position & 255;

/** @template T */
class PriorityQueue {
  /** @type {{ priority: number, item: T }[]} */
  entries = [];

  isEmpty() {
    return this.entries.length === 0;
  }

  /** @param {number} priority @param {T} item */
  push(priority, item) {
    let at = this.entries.length;
    this.entries.push({ priority, item });
    while (at > 0 && this.precedes(at, (at - 1) >> 1)) {
      this.swap(at, (at - 1) >> 1);
      at = (at - 1) >> 1;
    }
  }

  pop() {
    const lowest = this.entries[0];
    this.swap(0, this.entries.length - 1);
    this.entries.pop();
    let at = 0;
    while (2 * at + 1 < this.entries.length) {
      let child = 2 * at + 1;
      if (child + 1 < this.entries.length && this.precedes(child + 1, child)) child++;
      if (!this.precedes(child, at)) break;
      this.swap(at, child);
      at = child;
    }
    return lowest;
  }

  /** @param {number} a @param {number} b */
  precedes(a, b) {
    return this.entries[a].priority < this.entries[b].priority;
  }

  /** @param {number} a @param {number} b */
  swap(a, b) {
    const entry = this.entries[a];
    this.entries[a] = this.entries[b];
    this.entries[b] = entry;
  }
}

class Edge {
  /** @param {number} from @param {number} to @param {number} cost @param {number} label */
  constructor(from, to, cost, label) {
    this.from = from;
    this.to = to;
    this.cost = cost;
    this.label = label;
  }
}

class Graph {
  /** @type {Map<number, Edge[]>} */
  edges = new Map();

  /** @param {number} node */
  leaving(node) {
    return this.edges.get(node) ?? [];
  }

  /** @param {Edge} edge */
  add(edge) {
    if (!this.edges.has(edge.from)) this.edges.set(edge.from, []);
    this.leaving(edge.from).push(edge);
  }

  /** @param {number} a @param {number} b @param {number} cost @param {number} label */
  connect(a, b, cost, label) {
    this.add(new Edge(a, b, cost, label));
    this.add(new Edge(b, a, cost, label));
  }

  allEdges() {
    return [...this.edges.values()].flat();
  }
}

/**
 * @param {Graph} city @param {number} line @param {number} side
 * @param {(at: number) => number} stopAt @param {Random} random
 */
function layLine(city, line, side, stopAt, random) {
  let at = 0;
  while (at < side - 1) {
    const next = Math.min(at + 1 + random.below(3), side - 1);
    city.connect(stopAt(at), stopAt(next), FASTEST_BLOCK * (next - at) + random.below(3), line);
    at = next;
  }
}

/** @param {number} side @param {Random} random */
function buildCity(side, random) {
  const city = new Graph();
  for (let x = 0; x < side; x++) {
    for (let y = 0; y < side; y++) {
      if (x + 1 < side) city.connect(placeAt(x, y), placeAt(x + 1, y), 4 + random.below(6), ON_FOOT);
      if (y + 1 < side) city.connect(placeAt(x, y), placeAt(x, y + 1), 4 + random.below(6), ON_FOOT);
    }
  }
  for (let line = 0; line < side / BLOCKS_BETWEEN_LINES; line++) {
    const street = line * BLOCKS_BETWEEN_LINES + random.below(BLOCKS_BETWEEN_LINES);
    layLine(city, ON_FOOT + 1 + 2 * line, side, (at) => placeAt(at, street), random);
    layLine(city, ON_FOOT + 2 + 2 * line, side, (at) => placeAt(street, at), random);
  }
  return city;
}

/** @typedef {{ leaving(node: number): Edge[], isGoal(node: number): boolean, estimate(node: number): number }} Problem */

/** @param {number} end @param {Map<number, Edge>} arrivals */
function pathTo(end, arrivals) {
  const path = [];
  for (let edge = arrivals.get(end); edge !== undefined; edge = arrivals.get(edge.from)) path.push(edge);
  return path.reverse();
}

/** @param {number} start @param {Problem} problem */
function cheapest(start, problem) {
  const costs = new Map([[start, 0]]);
  /** @type {Map<number, Edge>} */
  const arrivals = new Map();
  const settled = new Set();
  /** @type {PriorityQueue<number>} */
  const frontier = new PriorityQueue();
  frontier.push(0, start);
  while (!frontier.isEmpty()) {
    const node = frontier.pop().item;
    if (problem.isGoal(node)) return pathTo(node, arrivals);
    if (settled.has(node)) continue;
    settled.add(node);
    const soFar = costs.get(node) ?? 0;
    for (const edge of problem.leaving(node)) {
      const cost = soFar + edge.cost;
      if (cost < (costs.get(edge.to) ?? cost + 1)) {
        costs.set(edge.to, cost);
        arrivals.set(edge.to, edge);
        frontier.push(cost + problem.estimate(edge.to), edge.to);
      }
    }
  }
  return null;
}

/** @param {Graph} graph @param {number} start @param {number} steps */
function within(graph, start, steps) {
  const seen = new Set([start]);
  let ring = [start];
  for (let step = 0; step < steps; step++) {
    const next = [];
    for (const node of ring) {
      for (const edge of graph.leaving(node)) {
        if (!seen.has(edge.to)) {
          seen.add(edge.to);
          next.push(edge.to);
        }
      }
    }
    ring = next;
  }
  return seen;
}

/** @param {Graph} graph @param {number} root */
function spanByGrowing(graph, root) {
  const tree = new Set();
  /** @type {PriorityQueue<number>} */
  const candidates = new PriorityQueue();
  let length = 0;
  candidates.push(0, root);
  while (!candidates.isEmpty()) {
    const { priority: cost, item: node } = candidates.pop();
    if (tree.has(node)) continue;
    tree.add(node);
    length += cost;
    for (const edge of graph.leaving(node)) {
      if (!tree.has(edge.to)) candidates.push(edge.cost, edge.to);
    }
  }
  return length;
}

class Partition {
  /** @type {Map<number, number>} */
  parents = new Map();

  /** @param {number} item @returns {number} */
  leader(item) {
    const parent = this.parents.get(item) ?? item;
    if (parent === item) return item;
    const leader = this.leader(parent);
    this.parents.set(item, leader);
    return leader;
  }

  /** @param {number} a @param {number} b */
  merge(a, b) {
    const first = this.leader(a);
    const second = this.leader(b);
    if (first !== second) this.parents.set(first, second);
    return first !== second;
  }
}

/** @param {Graph} graph */
function spanByMerging(graph) {
  const forest = new Partition();
  let length = 0;
  for (const edge of graph.allEdges().sort((a, b) => a.cost - b.cost)) {
    if (forest.merge(edge.from, edge.to)) length += edge.cost;
  }
  return length;
}

class Journey {
  minutes = 0;
  /** @type {{ line: number, stops: number }[]} */
  legs = [];

  changes() {
    return Math.max(this.legs.length - 1, 0);
  }

  /** @param {number} line @param {number} minutes */
  ride(line, minutes) {
    const last = this.legs.at(-1);
    if (last?.line === line) last.stops++;
    else this.legs.push({ line, stops: 1 });
    this.minutes += minutes;
  }
}

class Fastest {
  /** @param {Graph} city @param {number} goal @param {number} minutesPerBlock */
  constructor(city, goal, minutesPerBlock) {
    this.city = city;
    this.goal = goal;
    this.minutesPerBlock = minutesPerBlock;
  }

  /** @param {number} place */
  leaving(place) {
    return this.city.leaving(place);
  }

  /** @param {number} place */
  isGoal(place) {
    return place === this.goal;
  }

  /** @param {number} place */
  estimate(place) {
    return this.minutesPerBlock * blocksBetween(place, this.goal);
  }
}

/** @param {number} from @param {number} to */
const penalty = (from, to) => (from === to ? 0 : MINUTES_TO_AVOID_A_CHANGE);

class Easiest {
  /** @param {Graph} city @param {number} goal */
  constructor(city, goal) {
    this.city = city;
    this.goal = goal;
  }

  /** @param {number} position */
  leaving(position) {
    const line = lineOf(position);
    return this.city
      .leaving(placeOf(position))
      .map(({ to, cost, label }) => new Edge(position, positionAt(to, label), cost + penalty(line, label), label));
  }

  /** @param {number} position */
  isGoal(position) {
    return placeOf(position) === this.goal;
  }

  /** @param {number} position */
  estimate(position) {
    return FASTEST_BLOCK * blocksBetween(placeOf(position), this.goal);
  }
}

/** @param {number} start @param {Problem} problem */
function solve(start, problem) {
  const path = cheapest(start, problem);
  if (path === null) throw new Error(`no route leads from ${start}`);
  return path;
}

/** @param {Edge[]} path */
function along(path) {
  const journey = new Journey();
  for (const edge of path) journey.ride(edge.label, edge.cost);
  return journey;
}

/** @param {Graph} city @param {number} start @param {number} goal */
function easiestJourney(city, start, goal) {
  const journey = new Journey();
  for (const edge of solve(positionAt(start, NO_LINE), new Easiest(city, goal))) {
    journey.ride(edge.label, edge.cost - penalty(lineOf(edge.from), edge.label));
  }
  return journey;
}

/** @param {number} size */
export function run(size) {
  const random = new Random(7);
  const city = buildCity(SIDE, random);
  const cable = spanByGrowing(city, placeAt(0, 0));
  if (cable !== spanByMerging(city)) throw new Error("the spanning trees differ in length");

  let minutes = 0;
  let changes = 0;
  let nearby = 0;
  const linesUsed = new Set();
  for (let trip = 0; trip < size; trip++) {
    const start = placeAt(random.below(SIDE), random.below(SIDE));
    const goal = placeAt(random.below(SIDE), random.below(SIDE));
    const fastest = along(solve(start, new Fastest(city, goal, FASTEST_BLOCK)));
    const unguided = along(solve(start, new Fastest(city, goal, 0)));
    if (fastest.minutes !== unguided.minutes) throw new Error("the estimate misled");
    const easiest = easiestJourney(city, start, goal);
    if (easiest.minutes < fastest.minutes || easiest.changes() > fastest.changes()) {
      throw new Error("a route is not the best");
    }
    for (const { line } of easiest.legs) linesUsed.add(line);
    minutes += fastest.minutes;
    changes += easiest.changes();
    nearby += within(city, start, STOPS_NEARBY).size;
  }
  return `${minutes} minutes, ${changes} changes, ${linesUsed.size} lines, ${nearby} places nearby, ${cable} of cable`;
}
