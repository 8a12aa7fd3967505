// The twin of richards.kf.
const IDLE = 0;
const WORKER = 1;
const HANDLER_A = 2;
const HANDLER_B = 3;
const DEVICE_A = 4;
const DEVICE_B = 5;

const PAYLOAD = 4;

/** @typedef {{ step(scheduler: Scheduler, packet: Packet | null): Task | null }} Job */

class Packet {
  /** @param {Packet | null} next @param {number} address @param {boolean} isWork */
  constructor(next, address, isWork) {
    this.next = next;
    this.address = address;
    this.isWork = isWork;
    this.datum = 0;
    this.payload = [0, 0, 0, 0];
  }

  /** @param {Packet | null} queue @returns {Packet} */
  join(queue) {
    this.next = null;
    if (queue === null) return this;
    let last = queue;
    while (last.next !== null) last = last.next;
    last.next = this;
    return queue;
  }
}

class Task {
  /** @param {number} id @param {Task | null} lower @param {Job} job @param {Packet | null} inbox */
  constructor(id, lower, job, inbox) {
    this.id = id;
    this.lower = lower;
    this.job = job;
    this.inbox = inbox;
    this.waiting = id !== IDLE;
    this.held = false;
  }

  isBlocked() {
    return this.held || (this.waiting && this.inbox === null);
  }

  /** @param {Scheduler} scheduler */
  run(scheduler) {
    let packet = null;
    if (this.waiting) {
      packet = /** @type {Packet} */ (this.inbox);
      this.inbox = packet.next;
      this.waiting = false;
    }
    return this.job.step(scheduler, packet);
  }
}

class Scheduler {
  /** @param {Job} idler */
  constructor(idler) {
    this.current = new Task(IDLE, null, idler, null);
    this.tasks = [this.current];
    this.sent = 0;
    this.holds = 0;
  }

  /** @param {number} id @param {Job} job @param {Packet | null} inbox */
  add(id, job, inbox) {
    this.current = new Task(id, this.current, job, inbox);
    this.tasks[id] = this.current;
  }

  run() {
    /** @type {Task | null} */
    let task = this.current;
    while (task !== null) {
      this.current = task;
      task = task.isBlocked() ? task.lower : task.run(this);
    }
  }

  wait() {
    this.current.waiting = true;
    return this.current;
  }

  hold() {
    this.holds++;
    this.current.held = true;
    return this.current.lower;
  }

  /** @param {number} id */
  release(id) {
    const task = this.tasks[id];
    task.held = false;
    return id > this.current.id ? task : this.current;
  }

  /** @param {Packet} packet */
  send(packet) {
    const task = this.tasks[packet.address];
    const preempts = task.inbox === null && task.id > this.current.id;
    this.sent++;
    packet.address = this.current.id;
    task.inbox = packet.join(task.inbox);
    return preempts ? task : this.current;
  }
}

class Idler {
  /** @param {number} turns */
  constructor(turns) {
    this.register = 1;
    this.turns = turns;
  }

  /** @param {Scheduler} scheduler */
  step(scheduler) {
    if (--this.turns === 0) return scheduler.hold();
    const even = (this.register & 1) === 0;
    this.register = even ? this.register >> 1 : (this.register >> 1) ^ 0xd008;
    return scheduler.release(even ? DEVICE_A : DEVICE_B);
  }
}

class Worker {
  constructor() {
    this.handler = HANDLER_A;
    this.letter = 0;
  }

  /** @param {Scheduler} scheduler @param {Packet | null} packet */
  step(scheduler, packet) {
    if (packet === null) return scheduler.wait();
    this.handler = this.handler === HANDLER_A ? HANDLER_B : HANDLER_A;
    packet.address = this.handler;
    packet.datum = 0;
    for (let i = 0; i < PAYLOAD; i++) {
      this.letter = this.letter === 26 ? 1 : this.letter + 1;
      packet.payload[i] = this.letter;
    }
    return scheduler.send(packet);
  }
}

class Handler {
  constructor() {
    /** @type {Packet | null} */
    this.work = null;
    /** @type {Packet | null} */
    this.carriers = null;
  }

  /** @param {Scheduler} scheduler @param {Packet | null} packet */
  step(scheduler, packet) {
    if (packet !== null) {
      if (packet.isWork) this.work = packet.join(this.work);
      else this.carriers = packet.join(this.carriers);
    }
    const work = this.work;
    if (work === null) return scheduler.wait();
    const done = work.datum;
    if (done === PAYLOAD) {
      this.work = work.next;
      return scheduler.send(work);
    }
    const carrier = this.carriers;
    if (carrier === null) return scheduler.wait();
    this.carriers = carrier.next;
    carrier.datum = work.payload[done];
    work.datum = done + 1;
    return scheduler.send(carrier);
  }
}

class Device {
  constructor() {
    /** @type {Packet | null} */
    this.pending = null;
  }

  /** @param {Scheduler} scheduler @param {Packet | null} packet */
  step(scheduler, packet) {
    if (packet !== null) {
      this.pending = packet;
      return scheduler.hold();
    }
    const finished = this.pending;
    if (finished === null) return scheduler.wait();
    this.pending = null;
    return scheduler.send(finished);
  }
}

/** @param {number} count @param {number} address @param {boolean} isWork */
function packets(count, address, isWork) {
  let queue = null;
  for (let i = 0; i < count; i++) queue = new Packet(queue, address, isWork);
  return queue;
}

/** @param {number} size */
export function run(size) {
  let sent = 0;
  let holds = 0;
  for (let i = 0; i < size; i++) {
    const scheduler = new Scheduler(new Idler(1000));
    scheduler.add(WORKER, new Worker(), packets(2, WORKER, true));
    scheduler.add(HANDLER_A, new Handler(), packets(3, DEVICE_A, false));
    scheduler.add(HANDLER_B, new Handler(), packets(3, DEVICE_B, false));
    scheduler.add(DEVICE_A, new Device(), null);
    scheduler.add(DEVICE_B, new Device(), null);
    scheduler.run();
    sent += scheduler.sent;
    holds += scheduler.holds;
  }
  if (sent !== 2322 * size || holds !== 928 * size) throw new Error("the schedule is wrong");
  return `${sent} packets, ${holds} holds`;
}
