// The twin of loop_finder.kf.
const PASSES = 20;
const NESTS = 4;

class Block {
  constructor() {
    this.successors = new Blocks();
    this.predecessors = new Blocks();
    this.number = -1;
    this.last = -1;
    this.entries = new Blocks();
    /** @type {Block | null} */
    this.leader = null;
    /** @type {Loop | null} */
    this.loop = null;
  }

  /** @param {Block} other */
  isAncestorOf(other) {
    return this.number <= other.number && other.number <= this.last;
  }

  /** @param {number} number */
  enter(number) {
    this.number = number;
    this.entries.size = 0;
    this.leader = null;
    this.loop = null;
  }

  /** @returns {Block} */
  find() {
    if (this.leader === null) return this;
    this.leader = this.leader.find();
    return this.leader;
  }
}

// Most lists hold one or two blocks, and the first push to a plain array would reserve room for 17.
class Blocks {
  constructor() {
    /** @type {Block[]} */
    this.items = new Array(2);
    this.size = 0;
  }

  /** @param {Block} block */
  add(block) {
    this.items[this.size++] = block;
  }

  /** @param {Block} block */
  addOnce(block) {
    for (let i = 0; i < this.size; i++) {
      if (this.items[i] === block) return;
    }
    this.add(block);
  }
}

class Loop {
  constructor() {
    this.blocks = 1;
    this.height = 1;
  }

  /** @param {Block} member */
  absorb(member) {
    const inner = member.loop;
    if (inner === null) {
      this.blocks++;
    } else {
      this.blocks += inner.blocks;
      this.height = Math.max(this.height, inner.height + 1);
    }
  }
}

class Graph {
  constructor() {
    /** @type {Block[]} */
    this.blocks = [];
  }

  block() {
    const block = new Block();
    this.blocks.push(block);
    return block;
  }

  /** @param {Block} from @param {Block} to */
  edge(from, to) {
    from.successors.add(to);
    to.predecessors.add(from);
    return to;
  }

  /** @param {Block} from */
  step(from) {
    return this.edge(from, this.block());
  }

  /** @param {Block} from */
  diamond(from) {
    const join = this.step(this.step(from));
    return this.edge(this.step(from), join);
  }

  /** @param {Block} from @param {number} height @returns {Block} */
  nest(from, height) {
    const header = this.step(from);
    let body = this.diamond(header);
    if (height > 1) body = this.nest(body, height - 1);
    const latch = this.diamond(body);
    this.edge(latch, header);
    return this.step(latch);
  }

  /** @param {Block} from */
  tangle(from) {
    const left = this.step(from);
    const right = this.step(from);
    this.edge(left, right);
    this.edge(right, left);
    return this.step(right);
  }
}

/** @param {number} procedures */
function program(procedures) {
  const graph = new Graph();
  const entry = graph.block();
  for (let i = 0; i < procedures; i++) {
    let block = graph.step(entry);
    for (let height = 1; height <= NESTS; height++) block = graph.nest(block, height);
    graph.tangle(block);
  }
  return graph;
}

class LoopFinder {
  constructor() {
    /** @type {Block[]} */
    this.order = [];
    this.loops = 0;
    this.irreducible = 0;
    this.tallest = 0;
    this.largest = 0;
  }

  /** @param {Block} block */
  visit(block) {
    block.enter(this.order.length);
    this.order.push(block);
    const { items, size } = block.successors;
    for (let i = 0; i < size; i++) {
      if (items[i].number < 0) this.visit(items[i]);
    }
    block.last = this.order.length - 1;
  }

  /** @param {Block[]} blocks */
  search(blocks) {
    for (const block of blocks) block.number = -1;
    this.visit(blocks[0]);
    for (let i = this.order.length - 1; i >= 0; i--) this.examine(this.order[i]);
  }

  /** @param {Block} header */
  examine(header) {
    /** @type {Blocks | null} */
    let body = null;
    const { items, size } = header.predecessors;
    for (let i = 0; i < size; i++) {
      const from = items[i];
      if (header.isAncestorOf(from)) {
        body ??= new Blocks();
        if (from !== header) body.addOnce(from.find());
      } else if (from.number >= 0) {
        header.entries.add(from);
      }
    }
    if (body !== null) this.collapse(header, body);
  }

  /** @param {Block} header @param {Blocks} body */
  collapse(header, body) {
    let reducible = true;
    for (let done = 0; done < body.size; done++) {
      const { items, size } = body.items[done].entries;
      for (let i = 0; i < size; i++) {
        const from = items[i].find();
        if (!header.isAncestorOf(from)) {
          reducible = false;
          header.entries.addOnce(from);
        } else if (from !== header) {
          body.addOnce(from);
        }
      }
    }
    const loop = new Loop();
    for (let i = 0; i < body.size; i++) {
      const member = body.items[i];
      loop.absorb(member);
      member.leader = header;
    }
    header.loop = loop;
    this.loops++;
    if (!reducible) this.irreducible++;
    this.tallest = Math.max(this.tallest, loop.height);
    this.largest = Math.max(this.largest, loop.blocks);
  }

  /** @param {number} procedures */
  summary(procedures) {
    const expected = procedures * ((NESTS * (NESTS + 1)) / 2 + 1);
    if (this.loops !== expected || this.irreducible !== procedures || this.tallest !== NESTS) {
      throw new Error("these are not the loops that were built");
    }
    return `${this.loops} loops in ${this.order.length} blocks, the largest of ${this.largest}`;
  }
}

/** @param {number} size */
export function run(size) {
  const graph = program(size);
  let summary = "";
  for (let pass = 0; pass < PASSES; pass++) {
    const finder = new LoopFinder();
    finder.search(graph.blocks);
    summary = finder.summary(size);
  }
  return summary;
}
