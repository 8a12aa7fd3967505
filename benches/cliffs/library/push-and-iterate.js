// The twin of push-and-iterate.kf.

class Particle {
  /** @param {number} position @param {number} speed */
  constructor(position, speed) {
    this.position = position;
    this.speed = speed;
  }
}

/** @param {number} rounds */
function run(rounds) {
  let total = 0;
  let area = 0;
  for (let round = 0; round < rounds; round++) {
    const counts = [];
    const heights = [];
    const particles = [];
    for (let i = 0; i < 10000; i++) {
      counts.push((i + round) % 100);
      heights.push((i % 100) * 0.25);
      particles.push(new Particle(i, (i % 7) - 3));
    }
    for (const count of counts) total += count;
    for (let i = 1; i < heights.length; i++) area += (heights[i - 1] + heights[i]) / 2;
    for (const particle of particles) particle.position += particle.speed;
    for (let last = particles.pop(); last !== undefined; last = particles.pop()) total += last.position & 15;
  }
  return `${total} ${area.toFixed(3)}`;
}

console.log(run(Number(process.argv[2] ?? 600)));
