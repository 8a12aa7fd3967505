// The twin of spectral_norm.kf.

/** @param {number} row @param {number} column */
function entry(row, column) {
  const diagonal = row + column;
  return 1 / (((diagonal * (diagonal + 1)) >> 1) + row + 1);
}

/** @param {Float64Array} vector @param {Float64Array} product */
function multiply(vector, product) {
  for (let i = 0; i < product.length; i++) {
    let sum = 0;
    for (let j = 0; j < vector.length; j++) sum += entry(i, j) * vector[j];
    product[i] = sum;
  }
}

/** @param {Float64Array} vector @param {Float64Array} product */
function multiplyTransposed(vector, product) {
  for (let i = 0; i < product.length; i++) {
    let sum = 0;
    for (let j = 0; j < vector.length; j++) sum += entry(j, i) * vector[j];
    product[i] = sum;
  }
}

/** @param {Float64Array} a @param {Float64Array} b */
function dot(a, b) {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

/** @param {number} size */
export function run(size) {
  const u = new Float64Array(size).fill(1);
  const v = new Float64Array(size);
  const scratch = new Float64Array(size);
  for (let round = 0; round < 10; round++) {
    multiply(u, scratch);
    multiplyTransposed(scratch, v);
    multiply(v, scratch);
    multiplyTransposed(scratch, u);
  }
  const norm = Math.sqrt(dot(u, v) / dot(v, v));
  const gap = 1.274224153 - norm;
  if (!(gap > 0 && gap < 1 / (size * size))) throw new Error("the norm is wrong");
  return `norm ${norm.toFixed(9)}`;
}
