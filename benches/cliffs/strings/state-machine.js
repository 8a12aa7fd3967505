// The twin of state-machine.kf.
class Rule {
  /** @param {string} from @param {string} event @param {string} to */
  constructor(from, event, to) {
    this.from = from;
    this.event = event;
    this.to = to;
  }
  /** @param {string} state @param {string} event */
  applies(state, event) {
    return this.from === state && this.event === event;
  }
}
const states = ["connection_closed", "connection_listening", "connection_opening", "connection_working", "connection_closing"];
const events = ["received_syn", "received_ack", "received_fin", "timer_expired"];
const rules = [];
for (let i = 0; i < 20; i++) rules.push(new Rule(states[i >> 2], events[i % 4], states[(i * 7 + 3) % 5]));
let state = states[0];
let seed = 1;
let closed = 0;
for (let step = 0; step < 6000000; step++) {
  seed = (seed * 75 + 74) % 65537;
  const event = events[seed % 4];
  let i = 0;
  while (!rules[i].applies(state, event)) i += 1;
  state = rules[i].to;
  if (state === "connection_closed") closed += 1;
}
console.log(closed);
