// The twin of mandelbrot.kf.
const LIMIT = 200;

/** @param {number} cr @param {number} ci */
function escapeTime(cr, ci) {
  let zr = 0;
  let zi = 0;
  let steps = 0;
  while (steps < LIMIT && zr * zr + zi * zi <= 4) {
    const next = zr * zr - zi * zi + cr;
    zi = 2 * zr * zi + ci;
    zr = next;
    steps++;
  }
  return steps;
}

/** @param {number} pixel @param {number} side */
function coordinate(pixel, side) {
  return (1.25 * (2 * pixel + 1 - side)) / side;
}

/** @param {number} y @param {number} side */
function rowSteps(y, side) {
  const ci = coordinate(y, side);
  let steps = 0;
  for (let x = 0; x < side; x++) steps += escapeTime(coordinate(x, side) - 0.75, ci);
  return steps;
}

/** @param {number} side */
function render(side) {
  const rows = new Int32Array(side);
  for (let y = 0; y < side; y++) rows[y] = rowSteps(y, side);
  return rows;
}

/** @param {number} size */
export function run(size) {
  const rows = render(size);
  let total = 0;
  for (let y = 0; y < size; y++) {
    if (rows[y] !== rows[size - 1 - y]) throw new Error("the picture is not symmetric");
    total += rows[y];
  }
  return `${total} steps`;
}
