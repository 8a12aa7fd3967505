// The twin of fft.kf.
const POINTS = 1024;
const TAU = 2 * Math.PI;

class Roots {
  /** @param {number} points */
  constructor(points) {
    this.cosines = new Float64Array(points / 2);
    this.sines = new Float64Array(points / 2);
    for (let k = 0; k < points / 2; k++) {
      this.cosines[k] = Math.cos((TAU * k) / points);
      this.sines[k] = Math.sin((TAU * k) / points);
    }
  }

  /** @param {Float64Array} re @param {Float64Array} im @param {number} half */
  combine(re, im, half) {
    const { cosines, sines } = this;
    const stride = (cosines.length / half) | 0;
    for (let start = 0; start < re.length; start += 2 * half) {
      for (let k = 0; k < half; k++) {
        const c = cosines[k * stride];
        const s = sines[k * stride];
        const even = start + k;
        const odd = even + half;
        const turnedRe = re[odd] * c + im[odd] * s;
        const turnedIm = im[odd] * c - re[odd] * s;
        re[odd] = re[even] - turnedRe;
        im[odd] = im[even] - turnedIm;
        re[even] += turnedRe;
        im[even] += turnedIm;
      }
    }
  }
}

/** @param {Float64Array} values */
function reorder(values) {
  for (let i = 1, j = 0; i < values.length; i++) {
    let bit = values.length >> 1;
    for (; (j & bit) !== 0; bit >>= 1) j ^= bit;
    j |= bit;
    if (i < j) {
      const held = values[i];
      values[i] = values[j];
      values[j] = held;
    }
  }
}

/** @param {Roots} roots @param {Float64Array} re @param {Float64Array} im */
function transform(roots, re, im) {
  reorder(re);
  reorder(im);
  for (let half = 1; half < re.length; half *= 2) roots.combine(re, im, half);
}

/** @param {Float64Array} values @param {number} factor */
function scale(values, factor) {
  for (let i = 0; i < values.length; i++) values[i] *= factor;
}

/** @param {number} i */
function sawtooth(i) {
  return (i % 64) / 64;
}

/** @param {number} size */
export function run(size) {
  const roots = new Roots(POINTS);
  const re = new Float64Array(POINTS);
  const im = new Float64Array(POINTS);
  for (let i = 0; i < POINTS; i++) re[i] = sawtooth(i);
  let amplitudes = 0;
  for (let trip = 0; trip < size; trip++) {
    transform(roots, re, im);
    const tone = POINTS / 64;
    amplitudes += Math.sqrt(re[tone] * re[tone] + im[tone] * im[tone]);
    transform(roots, im, re);
    scale(re, 1 / POINTS);
    scale(im, 1 / POINTS);
  }
  for (let i = 0; i < POINTS; i++) {
    if (!(Math.abs(re[i] - sawtooth(i)) + Math.abs(im[i]) < 1e-6)) {
      throw new Error("the signal did not come back");
    }
  }
  return `amplitudes ${amplitudes.toFixed(3)}`;
}
