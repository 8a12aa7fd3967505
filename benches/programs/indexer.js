// The twin of indexer.kf.
import { Random } from "./support/random.js";

const VOCABULARY = 3000;
const SYLLABLES = "ka lo mi nu re sa to vi".split(" ");
const ENDINGS = ["", "", "", "s", "ed", "ing"];
const PARTICLES = "the of and a in".split(" ");
const STOP_WORDS = new Set(["a", "and", "in", "of", "the"]);
const SUFFIXES = ["ing", "ed", "s"];
const RAREST = 1000;

/** @param {number} number @returns {string} */
function spell(number) {
  const syllable = SYLLABLES[number % SYLLABLES.length];
  return number < SYLLABLES.length ? syllable : spell(Math.floor(number / SYLLABLES.length)) + syllable;
}

/** @param {string} text */
const capitalized = (text) => text[0].toUpperCase() + text.slice(1);

class Writer {
  /** @param {Random} random */
  constructor(random) {
    this.random = random;
  }

  /** @template T @param {T[]} choices */
  pick(choices) {
    return choices[this.random.below(choices.length)];
  }

  word() {
    const rank = this.random.below(1 + this.random.below(1 + this.random.below(VOCABULARY)));
    return spell(rank) + this.pick(ENDINGS);
  }

  sentence() {
    const words = [];
    for (let left = 4 + this.random.below(8); left > 0; left--) {
      if (this.random.below(4) === 0) words.push(this.pick(PARTICLES));
      words.push(this.random.below(9) === 0 ? `${this.word()},` : this.word());
    }
    return `${capitalized(words.join(" "))}.`;
  }

  /** @param {number} number */
  article(number) {
    const text = [`# Article ${number}`, ""];
    for (let left = 3 + this.random.below(4); left > 0; left--) text.push(`  ${this.sentence()} ${this.sentence()}`);
    return text.join("\n");
  }
}

/** @param {string} word */
function stem(word) {
  for (const suffix of SUFFIXES) {
    if (word.endsWith(suffix)) return word.slice(0, -suffix.length);
  }
  return word;
}

/** @param {string} word */
const isWorthIndexing = (word) => word !== "" && !STOP_WORDS.has(word);

/** @param {string} text */
function termsOf(text) {
  const all = [];
  for (const line of text.split("\n")) {
    if (line.startsWith("#")) continue;
    const plain = line.trim().toLowerCase().replaceAll(",", "").replaceAll(".", "");
    all.push(...plain.split(" ").filter(isWorthIndexing).map(stem));
  }
  return all;
}

/** @typedef {Map<number, number[]>} Postings */

class Index {
  /** @type {Map<string, Postings>} */
  postings = new Map();
  occurrences = 0;

  /** @param {number} article @param {string[]} terms */
  add(article, terms) {
    terms.forEach((term, position) => this.record(term, article, position));
  }

  /** @param {string} term @param {number} article @param {number} position */
  record(term, article, position) {
    let postings = this.postings.get(term);
    if (postings === undefined) this.postings.set(term, (postings = new Map()));
    const positions = postings.get(article);
    if (positions === undefined) postings.set(article, [position]);
    else positions.push(position);
    this.occurrences++;
  }

  /** @param {string} term @returns {Postings} */
  lookup(term) {
    return this.postings.get(term) ?? new Map();
  }

  /** @param {string} term @param {number} article @param {number} position */
  standsAt(term, article, position) {
    return this.lookup(term).get(article)?.includes(position) ?? false;
  }

  /** @param {string} term */
  frequency(term) {
    return [...this.lookup(term).values()].reduce((sum, positions) => sum + positions.length, 0);
  }

  sortedTerms() {
    return [...this.postings.keys()].sort();
  }
}

/** @typedef {{ kind: "wanted" | "unwanted", term: string } | { kind: "phrase", terms: string[] }} Clause */

/** @param {string} word @returns {Clause} */
function parseClause(word) {
  return word.startsWith("-") ? { kind: "unwanted", term: stem(word.slice(1)) } : { kind: "wanted", term: stem(word) };
}

/** @param {string} query @returns {Clause[]} */
function parse(query) {
  if (query.startsWith('"') && query.endsWith('"')) return [{ kind: "phrase", terms: termsOf(query.slice(1, -1)) }];
  return query.toLowerCase().split(" ").map(parseClause);
}

/** @param {Index} index @param {string[]} terms @param {number} article @param {number} start */
function phraseStartsAt(index, terms, article, start) {
  for (let offset = 1; offset < terms.length; offset++) {
    if (!index.standsAt(terms[offset], article, start + offset)) return false;
  }
  return true;
}

/** @param {Map<number, number>} scores @param {number} article @param {number} points */
function credit(scores, article, points) {
  scores.set(article, (scores.get(article) ?? 0) + points);
}

/** @param {Index} index @param {string} term */
function suggest(index, term) {
  const candidates = [];
  for (let at = 0; at < term.length - 1; at++) {
    const before = term.slice(0, at);
    const after = term.slice(at + 2);
    candidates.push(before + term[at + 1] + after, before + term[at + 1] + term[at] + after);
  }
  const known = candidates.filter((candidate) => index.lookup(candidate).size > 0);
  return known.sort((a, b) => index.frequency(b) - index.frequency(a)).at(0);
}

/** @param {Index} index @param {string} query */
function search(index, query) {
  /** @type {Map<number, number>} */
  const scores = new Map();
  for (const clause of parse(query)) {
    switch (clause.kind) {
      case "wanted": {
        const postings = index.lookup(clause.term);
        for (const [article, positions] of postings) {
          credit(scores, article, Math.floor((positions.length * RAREST) / postings.size));
        }
        break;
      }
      case "unwanted":
        for (const article of index.lookup(clause.term).keys()) scores.delete(article);
        break;
      case "phrase":
        for (const [article, positions] of index.lookup(clause.terms[0])) {
          for (const start of positions) {
            if (phraseStartsAt(index, clause.terms, article, start)) credit(scores, article, RAREST);
          }
        }
    }
  }
  return scores;
}

/** @param {Index} index */
function save(index) {
  const saved = [];
  for (const term of index.sortedTerms()) {
    const fields = [term];
    for (const [article, positions] of index.lookup(term)) fields.push(`${article}:${positions.join(",")}`);
    saved.push(fields.join(" "));
  }
  return saved.join("\n");
}

/** @param {string} text */
function parseNumber(text) {
  const value = Number(text);
  if (!Number.isInteger(value)) throw new Error(`the index has ${text} where a number belongs`);
  return value;
}

/** @param {string} text */
function load(text) {
  const index = new Index();
  for (const line of text.split("\n")) {
    const [term, ...fields] = line.split(" ");
    for (const field of fields) {
      const colon = field.indexOf(":");
      const article = parseNumber(field.slice(0, colon));
      for (const position of field.slice(colon + 1).split(",")) index.record(term, article, parseNumber(position));
    }
  }
  return index;
}

/** @template K @param {Map<K, number>} counts @param {number} limit */
function best(counts, limit) {
  return [...counts].sort((a, b) => b[1] - a[1]).slice(0, limit);
}

/** @param {Index} index @param {number} limit */
function commonestTerms(index, limit) {
  /** @type {Map<string, number>} */
  const frequencies = new Map();
  for (const term of index.sortedTerms()) frequencies.set(term, index.frequency(term));
  return best(frequencies, limit)
    .map(([term, count]) => term.padEnd(10) + String(count).padStart(6))
    .join("\n");
}

/** @param {number} size */
export function run(size) {
  const writer = new Writer(new Random(11));
  const index = new Index();
  const phrases = [];
  for (let number = 0; number < size; number++) {
    const terms = termsOf(writer.article(number));
    index.add(number, terms);
    phrases.push(`${terms[3]} ${terms[4]} ${terms[5]}`);
  }

  const stored = save(index);
  const loaded = load(stored);
  if (loaded.postings.size !== index.postings.size || loaded.occurrences !== index.occurrences) {
    throw new Error("the stored index lost a term");
  }

  let hits = 0;
  let bestScores = 0;
  for (let number = 0; number < size; number++) {
    if (!search(loaded, `"${phrases[number]}"`).has(number)) throw new Error(`article ${number} was not found`);
    const scores = search(loaded, `${writer.word()} ${writer.word()} -${writer.word()}`);
    hits += scores.size;
    for (const [, score] of best(scores, 3)) bestScores += score;
    const [term] = phrases[number].split(" ");
    if (suggest(loaded, `x${term}`) !== term) throw new Error(`${term} was not suggested`);
  }
  return (
    `${commonestTerms(index, 3)}\n` +
    `${index.postings.size} terms in ${stored.length} bytes, ${hits} hits, of which the best score ${bestScores}`
  );
}
