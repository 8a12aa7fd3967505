// The twin of queens.kf.
const KNOWN = [1, 0, 0, 2, 10, 4, 40, 92, 352, 724, 2680, 14200, 73712, 365596];

class Board {
  /** @param {number} side */
  constructor(side) {
    this.side = side;
    this.columns = new Uint8Array(side);
    this.rising = new Uint8Array(2 * side);
    this.falling = new Uint8Array(2 * side);
  }

  /** @param {number} row @param {number} column */
  isAttacked(row, column) {
    return (
      this.columns[column] !== 0 ||
      this.rising[row + column] !== 0 ||
      this.falling[row - column + this.side] !== 0
    );
  }

  /** @param {number} row @param {number} column @param {0 | 1} occupied */
  set(row, column, occupied) {
    this.columns[column] = occupied;
    this.rising[row + column] = occupied;
    this.falling[row - column + this.side] = occupied;
  }
}

/** @param {Board} board @param {number} row @returns {number} */
function solutions(board, row) {
  const side = board.side;
  if (row === side) return 1;
  let found = 0;
  for (let column = 0; column < side; column++) {
    if (!board.isAttacked(row, column)) {
      board.set(row, column, 1);
      found += solutions(board, row + 1);
      board.set(row, column, 0);
    }
  }
  return found;
}

/** @param {number} size */
export function run(size) {
  if (size < 1 || size > KNOWN.length) throw new Error("the size is from 1 to 14");
  const found = solutions(new Board(size), 0);
  if (found !== KNOWN[size - 1]) throw new Error("wrong number of solutions");
  return `${found} solutions`;
}
