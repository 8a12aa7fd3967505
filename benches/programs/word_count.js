// The twin of word_count.kf.
import { Random } from "./support/random.js";

const VOCABULARY = 8000;
const WORDS_PER_LINE = 12;
const PASSES = 6;
const SPACE = 32;

class Entry {
  /** @param {string} word @param {number} hash */
  constructor(word, hash) {
    this.word = word;
    this.hash = hash;
    this.count = 1;
    /** @type {Entry | null} */
    this.next = null;
  }
}

class Table {
  constructor() {
    /** @type {(Entry | null)[]} */
    this.buckets = new Array(16).fill(null);
    this.size = 0;
  }

  /** @param {string} word */
  add(word) {
    const code = hash(word);
    for (let entry = this.buckets[code & (this.buckets.length - 1)]; entry !== null; entry = entry.next) {
      if (entry.hash === code && entry.word === word) {
        entry.count++;
        return;
      }
    }
    this.insert(new Entry(word, code));
    if (2 * ++this.size > this.buckets.length) this.grow();
  }

  /** @param {Entry} entry */
  insert(entry) {
    const bucket = entry.hash & (this.buckets.length - 1);
    entry.next = this.buckets[bucket];
    this.buckets[bucket] = entry;
  }

  grow() {
    const old = this.buckets;
    this.buckets = new Array(2 * old.length).fill(null);
    each(old, (entry) => this.insert(entry));
  }
}

/** @param {(Entry | null)[]} buckets @param {(entry: Entry) => void} visit */
function each(buckets, visit) {
  for (let entry of buckets) {
    while (entry !== null) {
      const next = entry.next;
      visit(entry);
      entry = next;
    }
  }
}

/** @param {string} word */
function hash(word) {
  let code = 0;
  for (let i = 0; i < word.length; i++) code = (code * 31 + word.charCodeAt(i)) & 0xffffff;
  return code;
}

/** @param {number} number @returns {string} */
function spell(number) {
  const digit = number & 7;
  const syllable = "kalominuresatovi".slice(2 * digit, 2 * digit + 2);
  return number < 8 ? syllable : spell(number >> 3) + syllable;
}

/** @param {number} count */
function compose(count) {
  const random = new Random(42);
  /** @type {string[]} */
  const vocabulary = new Array(VOCABULARY).fill("");
  const lines = [];
  for (let i = 0; i < count; i++) {
    const words = [];
    for (let j = 0; j < WORDS_PER_LINE; j++) {
      const rank = random.below(1 + random.below(1 + random.below(VOCABULARY)));
      words.push((vocabulary[rank] ||= `${spell(rank)} `));
    }
    lines.push(words.join(""));
  }
  return lines;
}

/** @param {string} line @param {Table} table */
function countWords(line, table) {
  let start = 0;
  for (let i = 0; i < line.length; i++) {
    if (line.charCodeAt(i) === SPACE) {
      table.add(line.slice(start, i));
      start = i + 1;
    }
  }
}

/** @param {number} size */
export function run(size) {
  const lines = compose(size);
  const table = new Table();
  for (let pass = 0; pass < PASSES; pass++) {
    for (const line of lines) countWords(line, table);
  }
  let total = 0;
  let most = 0;
  each(table.buckets, (entry) => {
    total += entry.count;
    most = Math.max(most, entry.count);
  });
  if (total !== PASSES * size * WORDS_PER_LINE) throw new Error("a word was lost");
  return `${table.size} different words, the commonest ${most} times`;
}
