// The twin of towers.kf.
class Disk {
  /** @param {number} width */
  constructor(width) {
    this.width = width;
    /** @type {Disk | null} */
    this.below = null;
  }
}

class Peg {
  constructor() {
    /** @type {Disk | null} */
    this.top = null;
  }

  /** @param {Disk} disk */
  push(disk) {
    if (this.top !== null && this.top.width <= disk.width) throw new Error("a disk was put on a smaller one");
    disk.below = this.top;
    this.top = disk;
  }

  pop() {
    const disk = /** @type {Disk} */ (this.top);
    this.top = disk.below;
    return disk;
  }

  height() {
    let height = 0;
    for (let disk = this.top; disk !== null; disk = disk.below) height++;
    return height;
  }
}

/** @param {number} disks */
function tower(disks) {
  const peg = new Peg();
  for (let i = 0; i < disks; i++) peg.push(new Disk(disks - i));
  return peg;
}

/** @param {number} disks @param {Peg} from @param {Peg} to @param {Peg} spare @returns {number} */
function moveDisks(disks, from, to, spare) {
  if (disks === 1) {
    to.push(from.pop());
    return 1;
  }
  const before = moveDisks(disks - 1, from, spare, to);
  to.push(from.pop());
  return before + 1 + moveDisks(disks - 1, spare, to, from);
}

/** @param {number} size */
export function run(size) {
  const goal = new Peg();
  const moves = moveDisks(size, tower(size), goal, new Peg());
  if (goal.height() !== size || moves !== 2 ** size - 1) throw new Error("the tower did not arrive");
  return `${moves} moves`;
}
