// The twin of binary_trees.kf.
const SHALLOWEST = 4;

class Tree {
  /** @param {Tree | null} left @param {Tree | null} right */
  constructor(left, right) {
    this.left = left;
    this.right = right;
  }

  /** @returns {number} */
  nodes() {
    return this.left === null ? 1 : 1 + this.left.nodes() + /** @type {Tree} */ (this.right).nodes();
  }
}

/** @param {number} depth @returns {Tree} */
function build(depth) {
  return depth === 0 ? new Tree(null, null) : new Tree(build(depth - 1), build(depth - 1));
}

/** @param {Tree} tree @param {number} depth */
function checkedNodes(tree, depth) {
  const nodes = tree.nodes();
  if (nodes !== (2 << depth) - 1) throw new Error("a tree lost nodes");
  return nodes;
}

/** @param {number} trees @param {number} depth */
function churn(trees, depth) {
  let nodes = 0;
  for (let i = 0; i < trees; i++) nodes += checkedNodes(build(depth), depth);
  return nodes;
}

/** @param {number} size */
export function run(size) {
  const survivor = build(size);
  let nodes = 0;
  for (let depth = SHALLOWEST; depth <= size; depth += 4) {
    nodes += churn(1 << (size - depth + SHALLOWEST), depth);
  }
  return `${nodes} nodes dropped, ${checkedNodes(survivor, size)} kept`;
}
