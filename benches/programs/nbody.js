// The twin of nbody.kf.
const SUN_MASS = 39.47841760435743;
const STEP = 0.01;

class Body {
  /**
   * @param {number} x @param {number} y @param {number} z
   * @param {number} vx @param {number} vy @param {number} vz
   * @param {number} mass
   */
  constructor(x, y, z, vx, vy, vz, mass) {
    this.x = x;
    this.y = y;
    this.z = z;
    this.vx = vx;
    this.vy = vy;
    this.vz = vz;
    this.mass = mass;
  }

  /** @param {number} dx @param {number} dy @param {number} dz @param {number} scale */
  accelerate(dx, dy, dz, scale) {
    this.vx += dx * scale;
    this.vy += dy * scale;
    this.vz += dz * scale;
  }

  /** @param {Body} other */
  attract(other) {
    const dx = other.x - this.x;
    const dy = other.y - this.y;
    const dz = other.z - this.z;
    const squared = dx * dx + dy * dy + dz * dz;
    const pull = STEP / (squared * Math.sqrt(squared));
    this.accelerate(dx, dy, dz, other.mass * pull);
    other.accelerate(dx, dy, dz, -this.mass * pull);
  }

  drift() {
    this.x += this.vx * STEP;
    this.y += this.vy * STEP;
    this.z += this.vz * STEP;
  }

  kineticEnergy() {
    return 0.5 * this.mass * (this.vx * this.vx + this.vy * this.vy + this.vz * this.vz);
  }

  /** @param {Body} other */
  potentialEnergy(other) {
    const dx = other.x - this.x;
    const dy = other.y - this.y;
    const dz = other.z - this.z;
    return (-this.mass * other.mass) / Math.sqrt(dx * dx + dy * dy + dz * dz);
  }
}

/** @param {number} x @param {number} y @param {number} z @param {number} share */
function planet(x, y, z, share) {
  const radius = Math.sqrt(x * x + y * y);
  const turn = Math.sqrt(SUN_MASS / radius) / radius;
  return new Body(x, y, z, -y * turn, x * turn, 0, share * SUN_MASS);
}

/** @param {Body[]} bodies */
function advance(bodies) {
  for (let i = 0; i < bodies.length; i++) {
    const body = bodies[i];
    for (let j = i + 1; j < bodies.length; j++) body.attract(bodies[j]);
    body.drift();
  }
}

/** @param {Body[]} bodies */
function energy(bodies) {
  let total = 0;
  for (let i = 0; i < bodies.length; i++) {
    total += bodies[i].kineticEnergy();
    for (let j = i + 1; j < bodies.length; j++) total += bodies[i].potentialEnergy(bodies[j]);
  }
  return total;
}

/** @param {number} size */
export function run(size) {
  const bodies = [
    new Body(0, 0, 0, 0, 0, 0, SUN_MASS),
    planet(5.1, -1, -0.1, 9.5e-4),
    planet(-4, 8.7, 0.4, 2.9e-4),
    planet(-12, -15, -0.2, 4.4e-5),
    planet(15, 26, 0.9, 5.2e-5),
  ];
  const before = energy(bodies);
  for (let step = 0; step < size; step++) advance(bodies);
  const after = energy(bodies);
  if (!(Math.abs(after / before - 1) < 0.001)) throw new Error("energy was not conserved");
  return `energy ${before.toFixed(9)} to ${after.toFixed(9)}`;
}
