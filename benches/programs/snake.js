// The twin of snake.kf.
const SIDE = 24;

class Point {
  /** @param {number} x @param {number} y */
  constructor(x, y) {
    this.x = x;
    this.y = y;
  }

  /** @param {Point} other */
  plus(other) {
    return new Point(this.x + other.x, this.y + other.y);
  }

  /** @param {Point} other */
  equals(other) {
    return this.x === other.x && this.y === other.y;
  }

  /** @param {Point} other */
  distance(other) {
    return Math.abs(this.x - other.x) + Math.abs(this.y - other.y);
  }

  isOnBoard() {
    return this.x >= 0 && this.x < SIDE && this.y >= 0 && this.y < SIDE;
  }

  // These subtract from 0 since negation can give -0, which would turn every coordinate into a double.
  left() {
    return new Point(0 - this.y, this.x);
  }

  right() {
    return new Point(this.y, 0 - this.x);
  }
}

class Segments {
  /** @param {Point} first @param {Segments | null} rest */
  constructor(first, rest) {
    this.first = first;
    this.rest = rest;
  }

  /** @returns {number} */
  count() {
    return this.rest === null ? 1 : 1 + this.rest.count();
  }

  /** @returns {Segments | null} */
  withoutLast() {
    return this.rest === null ? null : new Segments(this.first, this.rest.withoutLast());
  }
}

// A loop, which is what the tail call in snake.kf is.
/** @param {Segments | null} list @param {Point} point */
function contains(list, point) {
  for (; list !== null; list = list.rest) {
    if (list.first.equals(point)) return true;
  }
  return false;
}

class Snake {
  /** @param {Point} heading @param {Segments} body */
  constructor(heading, body) {
    this.heading = heading;
    this.body = body;
  }

  /** @param {Point} heading */
  ahead(heading) {
    return this.body.first.plus(heading);
  }

  /** @param {Point} point */
  canEnter(point) {
    return point.isOnBoard() && !contains(this.body, point);
  }

  /** @param {Point} heading */
  grown(heading) {
    return new Snake(heading, new Segments(this.ahead(heading), this.body));
  }

  /** @param {Point} heading */
  moved(heading) {
    return new Snake(heading, new Segments(this.ahead(heading), this.body.withoutLast()));
  }
}

function hatchling() {
  return new Snake(new Point(1, 0), new Segments(new Point(SIDE / 2, SIDE / 2), null));
}

/** @param {Snake} snake @param {Point} food @param {Point | null} best @param {Point} heading */
function better(snake, food, best, heading) {
  const target = snake.ahead(heading);
  const nearer = best === null || target.distance(food) < snake.ahead(best).distance(food);
  return nearer && snake.canEnter(target) ? heading : best;
}

/** @param {Snake} snake @param {Point} food */
function steer(snake, food) {
  const straight = snake.heading;
  let best = better(snake, food, null, straight);
  best = better(snake, food, best, straight.left());
  return better(snake, food, best, straight.right());
}

class World {
  /**
   * @param {Snake} snake @param {Point} food @param {number} seed
   * @param {number} meals @param {number} lost @param {number} crashes
   */
  constructor(snake, food, seed, meals, lost, crashes) {
    this.snake = snake;
    this.food = food;
    this.seed = seed;
    this.meals = meals;
    this.lost = lost;
    this.crashes = crashes;
  }

  tick() {
    const heading = steer(this.snake, this.food);
    if (heading === null) {
      const lost = this.lost + this.snake.body.count() - 1;
      return new World(hatchling(), this.food, this.seed, this.meals, lost, this.crashes + 1);
    }
    if (!this.snake.ahead(heading).equals(this.food)) {
      return new World(this.snake.moved(heading), this.food, this.seed, this.meals, this.lost, this.crashes);
    }
    const seed = (Math.imul(this.seed, 1103515245) + 12345) & 0x7fffffff;
    const food = new Point((seed >> 8) % SIDE, (seed >> 18) % SIDE);
    return new World(this.snake.grown(heading), food, seed, this.meals + 1, this.lost, this.crashes);
  }

  score() {
    if (this.lost + this.snake.body.count() - 1 !== this.meals) throw new Error("a meal went missing");
    return `${this.meals} meals, ${this.crashes} crashes`;
  }
}

/** @param {number} size */
export function run(size) {
  let world = new World(hatchling(), new Point(3, 5), 42, 0, 0, 0);
  for (let tick = 0; tick < size; tick++) world = world.tick();
  return world.score();
}
