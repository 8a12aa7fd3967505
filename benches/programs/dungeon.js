// The twin of dungeon.kf.
import { Random } from "./support/random.js";

const HERO_HEALTH = 60;
const ROOM = 6;
const WIDTH = 4 * ROOM + 1;
const HEIGHT = 3 * ROOM + 1;
const MONSTERS = 12;
const ITEMS = 10;
const MOST_TURNS = 400;
const EARSHOT = 6;

/** @typedef {{ x: number, y: number }} Point */

const DIRECTIONS = [
  { x: 1, y: 0 },
  { x: 0, y: 1 },
  { x: -1, y: 0 },
  { x: 0, y: -1 },
];

let dice = new Random(2024);
let turns = 0;
let goldMinted = 0;
let goldLeftBehind = 0;
/** @type {Map<string, number>} */
const slain = new Map();

/** @param {number} sides */
const roll = (sides) => 1 + dice.below(sides);

/** @param {number} most */
function mint(most) {
  const coins = roll(most);
  goldMinted += coins;
  return coins;
}

class Item {
  price() {
    return 1;
  }

  coins() {
    return 0;
  }

  /** @param {Hero} hero */
  giveTo(hero) {
    hero.gold += this.coins();
  }
}

class Gold extends Item {
  /** @param {number} amount */
  constructor(amount) {
    super();
    this.amount = amount;
  }

  coins() {
    return this.amount;
  }
}

class Potion extends Item {
  /** @param {number} healing */
  constructor(healing) {
    super();
    this.healing = healing;
  }

  price() {
    return super.price() + Math.floor(this.healing / 4);
  }

  /** @param {Hero} hero */
  giveTo(hero) {
    hero.potions.push(this);
  }
}

class Weapon extends Item {
  /** @param {number} sides */
  constructor(sides) {
    super();
    this.sides = sides;
  }

  damage() {
    return roll(this.sides);
  }

  price() {
    return super.price() + 2 * this.sides;
  }

  /** @param {Hero} hero */
  giveTo(hero) {
    if (this.price() > hero.weapon.price()) hero.weapon = this;
  }
}

class EnchantedWeapon extends Weapon {
  /** @param {number} sides @param {number} bonus */
  constructor(sides, bonus) {
    super(sides);
    this.bonus = bonus;
  }

  damage() {
    return super.damage() + this.bonus;
  }

  price() {
    return super.price() + 4 * this.bonus;
  }
}

function randomItem() {
  switch (roll(8)) {
    case 1:
      return new Weapon(2 + roll(6));
    case 2:
      return new EnchantedWeapon(2 + roll(4), roll(2));
    case 3:
      return new Potion(4 + roll(12));
    case 4:
      return new Potion(8);
    default:
      return new Gold(mint(30));
  }
}

class Creature {
  /** @param {Point} position @param {number} health */
  constructor(position, health) {
    this.position = position;
    this.health = health;
    this.gold = 0;
  }

  name() {
    return "creature";
  }

  isAlive() {
    return this.health > 0;
  }

  damage() {
    return roll(2);
  }

  /** @param {number} damage */
  suffer(damage) {
    this.health -= damage;
  }

  /** @param {Creature} victim */
  attack(victim) {
    victim.suffer(this.damage());
  }
}

class Hero extends Creature {
  weapon = new Weapon(3);
  /** @type {Potion[]} */
  potions = [];

  name() {
    return "hero";
  }

  damage() {
    return super.damage() + this.weapon.damage();
  }

  /** @param {number} damage */
  suffer(damage) {
    super.suffer(damage);
    if (this.isAlive() && this.health < HERO_HEALTH / 2) this.health += this.potions.pop()?.healing ?? 0;
  }
}

class Monster extends Creature {
  alertness() {
    return 6;
  }

  isAfraid() {
    return false;
  }

  rest() {}
}

class Rat extends Monster {
  name() {
    return "rat";
  }

  alertness() {
    return super.alertness() / 2;
  }
}

class Goblin extends Monster {
  name() {
    return "goblin";
  }

  damage() {
    return super.damage() + 1;
  }

  isAfraid() {
    return this.health < 3;
  }
}

class Thief extends Goblin {
  hasStolen = false;

  name() {
    return `${super.name()} thief`;
  }

  isAfraid() {
    return this.hasStolen || super.isAfraid();
  }

  /** @param {Creature} victim */
  attack(victim) {
    super.attack(victim);
    const loot = Math.floor(victim.gold / 2);
    victim.gold -= loot;
    this.gold += loot;
    this.hasStolen = loot > 0;
  }
}

class Troll extends Monster {
  name() {
    return "troll";
  }

  damage() {
    return super.damage() + roll(4);
  }

  /** @param {number} damage */
  suffer(damage) {
    super.suffer(Math.max(damage - 1, 1));
  }

  rest() {
    this.health = Math.min(this.health + 1, 16);
  }
}

/** @param {Point} position @param {number} depth */
function randomMonster(position, depth) {
  let monster;
  switch (roll(4 + (depth % 4))) {
    case 3:
      monster = new Goblin(position, 8);
      break;
    case 4:
      monster = new Thief(position, 6);
      break;
    case 6:
      monster = new Troll(position, 16);
      break;
    case 7:
      monster = new Goblin(position, 10);
      break;
    default:
      monster = new Rat(position, 3);
  }
  monster.gold = mint(6);
  return monster;
}

class Tile {
  constructor() {
    /** @type {Creature | null} */
    this.occupant = null;
    /** @type {Item[]} */
    this.items = [];
  }

  isPassable() {
    return true;
  }

  isFree() {
    return this.isPassable() && this.occupant === null;
  }

  /** @param {Creature} creature */
  admit(creature) {
    this.occupant = creature;
    return true;
  }
}

class Wall extends Tile {
  isPassable() {
    return false;
  }
}

class Door extends Tile {
  isOpen = false;

  /** @param {Creature} creature */
  admit(creature) {
    if (this.isOpen) return super.admit(creature);
    this.isOpen = !(creature instanceof Rat);
    return false;
  }
}

class Trap extends Tile {
  isArmed = true;

  /** @param {Creature} creature */
  admit(creature) {
    if (this.isArmed && creature instanceof Hero) {
      this.isArmed = false;
      creature.suffer(roll(4));
    }
    return super.admit(creature);
  }
}

class Stairs extends Tile {}

/** @param {Point} point @param {Point} direction */
const moved = (point, direction) => ({ x: point.x + direction.x, y: point.y + direction.y });

/** @template T */
class Grid {
  /** @param {T} cell */
  constructor(cell) {
    /** @type {T[]} */
    this.cells = new Array(WIDTH * HEIGHT).fill(cell);
  }

  /** @param {Point} point */
  get(point) {
    return this.cells[point.y * WIDTH + point.x];
  }

  /** @param {Point} point @param {T} cell */
  set(point, cell) {
    this.cells[point.y * WIDTH + point.x] = cell;
  }
}

class Level {
  /** @type {Grid<Tile>} */
  tiles = new Grid(new Wall());
  /** @type {Monster[]} */
  monsters = [];

  freePoint() {
    for (;;) {
      const point = { x: dice.below(WIDTH), y: dice.below(HEIGHT) };
      if (this.tiles.get(point).isFree() && !(this.tiles.get(point) instanceof Door)) return point;
    }
  }

  /** @param {number} left @param {number} top */
  digRoom(left, top) {
    for (let y = top + 1; y < top + ROOM; y++) {
      for (let x = left + 1; x < left + ROOM; x++) this.tiles.set({ x, y }, roll(25) === 1 ? new Trap() : new Tile());
    }
    if (left > 0) this.tiles.set({ x: left, y: top + roll(ROOM - 1) }, new Door());
    if (top > 0) this.tiles.set({ x: left + roll(ROOM - 1), y: top }, new Door());
  }

  /** @param {Point} origin @param {number} limit */
  distances(origin, limit) {
    const steps = new Grid(limit + 1);
    steps.set(origin, 0);
    const queue = [origin];
    for (let next = 0; next < queue.length; next++) {
      const point = queue[next];
      for (const direction of DIRECTIONS) {
        const neighbour = moved(point, direction);
        if (steps.get(point) + 1 < steps.get(neighbour) && this.tiles.get(neighbour).isPassable()) {
          steps.set(neighbour, steps.get(point) + 1);
          queue.push(neighbour);
        }
      }
    }
    return steps;
  }

  /** @param {Creature} creature @param {Point} target */
  walk(creature, target) {
    if (this.tiles.get(target).isFree() && this.tiles.get(target).admit(creature)) {
      this.tiles.get(creature.position).occupant = null;
      creature.position = target;
    }
  }
}

/** @param {number} depth */
function generate(depth) {
  const level = new Level();
  for (let top = 0; top + ROOM < HEIGHT; top += ROOM) {
    for (let left = 0; left + ROOM < WIDTH; left += ROOM) level.digRoom(left, top);
  }
  for (let i = 0; i < MONSTERS; i++) {
    const monster = randomMonster(level.freePoint(), depth);
    level.tiles.get(monster.position).occupant = monster;
    level.monsters.push(monster);
  }
  return level;
}

/** @param {Level} level @param {Point} from @param {(point: Point) => number} score */
function bestStep(level, from, score) {
  let best = from;
  for (const direction of DIRECTIONS) {
    const point = moved(from, direction);
    if (level.tiles.get(point).isPassable() && score(point) > score(best)) best = point;
  }
  return best;
}

/** @param {Level} level @param {Hero} hero @param {Creature} victim */
function strike(level, hero, victim) {
  hero.attack(victim);
  if (victim.isAlive()) return;
  const tile = level.tiles.get(victim.position);
  tile.occupant = null;
  tile.items.push(new Gold(victim.gold));
  slain.set(victim.name(), (slain.get(victim.name()) ?? 0) + 1);
  level.monsters = level.monsters.filter((monster) => monster.isAlive());
}

/** @param {Level} level @param {Hero} hero @param {Grid<number>} route */
function moveHero(level, hero, route) {
  const target = bestStep(level, hero.position, (point) => -route.get(point));
  const { occupant } = level.tiles.get(target);
  if (occupant instanceof Monster) strike(level, hero, occupant);
  else level.walk(hero, target);
  const { items } = level.tiles.get(hero.position);
  for (let item = items.pop(); item !== undefined; item = items.pop()) item.giveTo(hero);
}

/** @param {Level} level @param {Hero} hero */
function moveMonsters(level, hero) {
  const noise = level.distances(hero.position, EARSHOT);
  for (const monster of level.monsters) {
    const distance = noise.get(monster.position);
    if (distance > monster.alertness()) {
      monster.rest();
      level.walk(monster, moved(monster.position, DIRECTIONS[dice.below(DIRECTIONS.length)]));
    } else if (monster.isAfraid()) {
      level.walk(monster, bestStep(level, monster.position, (point) => noise.get(point)));
    } else if (distance === 1) {
      monster.attack(hero);
    } else {
      level.walk(monster, bestStep(level, monster.position, (point) => -noise.get(point)));
    }
  }
}

/** @param {Level} level */
function goldIn(level) {
  let total = level.monsters.reduce((sum, monster) => sum + monster.gold, 0);
  for (let y = 0; y < HEIGHT; y++) {
    for (let x = 0; x < WIDTH; x++) {
      for (const item of level.tiles.get({ x, y }).items) total += item.coins();
    }
  }
  return total;
}

/** @param {Hero} hero @param {number} depth */
function play(hero, depth) {
  const level = generate(depth);
  const goals = [level.freePoint()];
  level.tiles.set(goals[0], new Stairs());
  for (let i = 0; i < ITEMS; i++) {
    goals.push(level.freePoint());
    level.tiles.get(goals[i + 1]).items.push(randomItem());
  }
  goals.reverse();
  hero.position = level.freePoint();
  level.tiles.get(hero.position).occupant = hero;

  const lastTurn = turns + MOST_TURNS;
  for (const goal of goals) {
    const route = level.distances(goal, WIDTH * HEIGHT);
    while ((hero.position.x !== goal.x || hero.position.y !== goal.y) && hero.isAlive() && turns < lastTurn) {
      turns++;
      moveHero(level, hero, route);
      moveMonsters(level, hero);
    }
  }
  if (hero.isAlive() && turns < lastTurn && !(level.tiles.get(hero.position) instanceof Stairs)) {
    throw new Error("the hero is lost");
  }
  goldLeftBehind += goldIn(level) + (hero.isAlive() ? 0 : hero.gold);
  return hero.isAlive();
}

/** @param {number} size */
export function run(size) {
  dice = new Random(2024);
  turns = goldMinted = goldLeftBehind = 0;
  slain.clear();

  let hero = new Hero({ x: 0, y: 0 }, HERO_HEALTH);
  let deaths = 0;
  let banked = 0;
  for (let depth = 0; depth < size; depth++) {
    if (!play(hero, depth)) {
      deaths++;
      hero = new Hero({ x: 0, y: 0 }, HERO_HEALTH);
    }
    banked += hero.gold;
    hero.gold = 0;
  }
  if (banked + goldLeftBehind !== goldMinted) throw new Error("some gold is not accounted for");

  const tally = [...slain.keys()].sort().map((name) => `${slain.get(name)} ${name}`);
  return `${turns} turns, ${deaths} deaths, ${banked} gold; slain: ${tally.join(", ")}`;
}
