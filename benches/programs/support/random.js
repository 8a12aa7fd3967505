// The generator that the .kf programs define for themselves, so that both sides see the same numbers.
export class Random {
  /** @param {number} seed */
  constructor(seed) {
    this.seed = seed;
  }

  /** @param {number} bound */
  below(bound) {
    this.seed = (Math.imul(this.seed, 1103515245) + 12345) & 0x7fffffff;
    return (this.seed >> 8) % bound;
  }
}
