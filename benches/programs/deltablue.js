// The twin of deltablue.kf.
const LENGTH = 50;

const WEAKEST = 0;
const NORMAL = 1;
const STRONG_DEFAULT = 2;
const PREFERRED = 3;
const REQUIRED = 4;

/** @typedef {Pin | Link} Constraint */
/** @typedef {(variable: Variable) => void} Visitor */

class Variable {
  /** @param {number} value */
  constructor(value) {
    this.value = value;
    /** @type {Constraint[]} */
    this.constraints = [];
    /** @type {Constraint | null} */
    this.determiner = null;
    this.walkabout = WEAKEST;
    this.stay = true;
    this.mark = 0;
  }

  /** @param {number} walkabout @param {boolean} stay */
  derive(walkabout, stay) {
    this.walkabout = walkabout;
    this.stay = stay;
  }

  /** @param {Constraint[]} list */
  addConsumers(list) {
    const constraints = this.constraints;
    for (let i = 0; i < constraints.length; i++) {
      const constraint = constraints[i];
      if (constraint !== this.determiner && constraint.output !== null) list.push(constraint);
    }
  }
}

class Pin {
  /** @param {Variable} variable @param {number} strength @param {boolean} isEdit */
  constructor(variable, strength, isEdit) {
    this.variable = variable;
    this.strength = strength;
    this.isEdit = isEdit;
    /** @type {Variable | null} */
    this.output = null;
  }

  /** @param {Visitor} visit */
  eachVariable(visit) {
    visit(this.variable);
  }

  /** @param {number} mark */
  chooseOutput(mark) {
    const wins = this.variable.mark !== mark && this.strength > this.variable.walkabout;
    this.output = wins ? this.variable : null;
  }

  isInputKnown() {
    return true;
  }

  recalculate() {
    this.variable.derive(this.strength, !this.isEdit);
  }

  execute() {}
}

class Equality {
  /** @param {number} left */
  forward(left) {
    return left;
  }

  /** @param {number} right */
  backward(right) {
    return right;
  }

  eachParameter() {}

  stay() {
    return true;
  }
}

class Scaling {
  /** @param {Variable} scale @param {Variable} offset */
  constructor(scale, offset) {
    this.scale = scale;
    this.offset = offset;
  }

  /** @param {number} left */
  forward(left) {
    return left * this.scale.value + this.offset.value;
  }

  /** @param {number} right */
  backward(right) {
    return ((right - this.offset.value) / this.scale.value) | 0;
  }

  /** @param {Visitor} visit */
  eachParameter(visit) {
    visit(this.scale);
    visit(this.offset);
  }

  stay() {
    return this.scale.stay && this.offset.stay;
  }
}

class Link {
  /**
   * @param {Variable} left @param {Variable} right
   * @param {Equality | Scaling} relation @param {number} strength
   */
  constructor(left, right, relation, strength) {
    this.left = left;
    this.right = right;
    this.relation = relation;
    this.strength = strength;
    /** @type {Variable | null} */
    this.output = null;
  }

  input() {
    return this.output === this.right ? this.left : this.right;
  }

  /** @param {Visitor} visit */
  eachVariable(visit) {
    visit(this.left);
    visit(this.right);
    this.relation.eachParameter(visit);
  }

  /** @param {number} mark */
  chooseOutput(mark) {
    const leftIsWeaker = this.left.walkabout < this.right.walkabout;
    const backward = this.right.mark === mark || (this.left.mark !== mark && leftIsWeaker);
    const target = backward ? this.left : this.right;
    this.output = target.mark !== mark && this.strength > target.walkabout ? target : null;
    if (this.output !== null) {
      this.input().mark = mark;
      this.relation.eachParameter((parameter) => {
        parameter.mark = mark;
      });
    }
  }

  /** @param {number} mark */
  isInputKnown(mark) {
    const input = this.input();
    return input.mark === mark || input.stay || input.determiner === null;
  }

  recalculate() {
    const input = this.input();
    const output = /** @type {Variable} */ (this.output);
    output.derive(Math.min(this.strength, input.walkabout), input.stay && this.relation.stay());
    if (output.stay) this.execute();
  }

  execute() {
    if (this.output === this.right) this.right.value = this.relation.forward(this.left.value);
    else this.left.value = this.relation.backward(this.right.value);
  }
}

class Planner {
  constructor() {
    this.mark = 0;
  }

  /** @param {Constraint} constraint */
  add(constraint) {
    constraint.eachVariable((variable) => variable.constraints.push(constraint));
    this.enforce(constraint);
  }

  /** @param {Constraint | null} constraint */
  enforce(constraint) {
    this.mark++;
    while (constraint !== null) constraint = this.satisfy(constraint);
  }

  /** @param {Constraint} constraint */
  satisfy(constraint) {
    constraint.chooseOutput(this.mark);
    const output = constraint.output;
    if (output === null) {
      if (constraint.strength === REQUIRED) throw new Error("a required constraint cannot be satisfied");
      return null;
    }
    const overridden = output.determiner;
    if (overridden !== null) overridden.output = null;
    output.determiner = constraint;
    const todo = [constraint];
    for (let next = todo.pop(); next !== undefined; next = todo.pop()) {
      const changed = /** @type {Variable} */ (next.output);
      if (changed.mark === this.mark) throw new Error("the constraints form a cycle");
      next.recalculate();
      changed.addConsumers(todo);
    }
    output.mark = this.mark;
    return overridden;
  }

  /** @param {Constraint} constraint */
  remove(constraint) {
    const freed = /** @type {Variable} */ (constraint.output);
    constraint.output = null;
    constraint.eachVariable(({ constraints }) => constraints.splice(constraints.indexOf(constraint), 1));
    freed.determiner = null;
    freed.derive(WEAKEST, true);
    const losers = this.losersBelow(freed);
    for (let strength = REQUIRED; strength >= WEAKEST; strength--) {
      for (const loser of losers) {
        if (loser.strength === strength && loser.output === null) this.enforce(loser);
      }
    }
  }

  /** @param {Variable} variable */
  losersBelow(variable) {
    const losers = [];
    /** @type {Constraint[]} */
    const todo = [];
    for (;;) {
      for (const constraint of variable.constraints) {
        if (constraint.output === null) losers.push(constraint);
      }
      variable.addConsumers(todo);
      const next = todo.pop();
      if (next === undefined) return losers;
      next.recalculate();
      variable = /** @type {Variable} */ (next.output);
    }
  }

  /** @param {Constraint} edit */
  plan(edit) {
    this.mark++;
    const plan = [];
    const todo = [edit];
    for (let next = todo.pop(); next !== undefined; next = todo.pop()) {
      const output = /** @type {Variable} */ (next.output);
      if (output.mark !== this.mark && next.isInputKnown(this.mark)) {
        plan.push(next);
        output.mark = this.mark;
        output.addConsumers(todo);
      }
    }
    return plan;
  }

  /** @param {Variable} variable @param {number} first @param {number} last */
  drag(variable, first, last) {
    const edit = new Pin(variable, PREFERRED, true);
    this.add(edit);
    const plan = this.plan(edit);
    for (let value = first; value <= last; value++) {
      variable.value = value;
      for (let i = 0; i < plan.length; i++) plan[i].execute();
    }
    this.remove(edit);
  }
}

function chain() {
  const planner = new Planner();
  const first = new Variable(0);
  let last = first;
  for (let i = 0; i < LENGTH; i++) {
    const next = new Variable(0);
    planner.add(new Link(last, next, new Equality(), REQUIRED));
    last = next;
  }
  planner.add(new Pin(last, STRONG_DEFAULT, false));
  planner.drag(first, 1, 100);
  if (last.value !== 100) throw new Error("the chain did not follow");
  return last.value;
}

function projection() {
  const planner = new Planner();
  const scale = new Variable(10);
  const offset = new Variable(1000);
  const points = [];
  const images = [];
  for (let i = 0; i < LENGTH; i++) {
    points.push(new Variable(i));
    images.push(new Variable(0));
    planner.add(new Pin(points[i], NORMAL, false));
    planner.add(new Link(points[i], images[i], new Scaling(scale, offset), REQUIRED));
  }
  const point = points[LENGTH - 1];
  const image = images[LENGTH - 1];
  planner.drag(point, 8, 17);
  if (image.value !== 1170) throw new Error("the image did not follow its point");
  planner.drag(image, 1041, 1050);
  if (point.value !== 5) throw new Error("the point did not follow its image");
  planner.drag(scale, 11, 20);
  planner.drag(offset, 1991, 2000);
  for (let i = 0; i < LENGTH - 1; i++) {
    if (images[i].value !== 20 * i + 2000) throw new Error("an image did not follow the projection");
  }
  return image.value;
}

/** @param {number} size */
export function run(size) {
  let total = 0;
  for (let i = 0; i < size; i++) total += chain() + projection();
  return `total ${total}`;
}
