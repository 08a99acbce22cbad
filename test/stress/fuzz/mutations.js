// Seeded ways to spoil a valid input: its bytes, or one value in its JSON.

import { seededRandom } from '../../../bench/data.js';

/** A repeated piece grows to this, where a parser that is quadratic takes seconds. */
const LARGE_BYTES = 200_000;

const PIECES = [
  ...'\\"\'{}[]=:,.#!$ \t\r\n\0é\ufeff\u2028',
  ...['\\u', '${', '[0]', '[4294967294]', '__proto__', 'constructor', 'NaN', '+Inf', '1e999', '-0'],
];

const VALUES = [
  ...[null, true, '', 'x', '\ud800', '__proto__', 0, -1, 0.5, 1e-320, 2 ** 53, 1e308],
  ...[[], [[]], [null], [['a', 'b']], {}, { length: 1e9 }, undefined],
];

export class Mutations {
  #random;

  constructor(seed) {
    this.#random = seededRandom(seed);
  }

  below(limit) {
    return Math.floor(this.#random() * limit);
  }

  pick(choices) {
    return choices[this.below(choices.length)];
  }

  /** One to three edits. */
  ofBytes(bytes) {
    let result = bytes;
    for (let edits = 1 + this.below(3); edits > 0; edits--) {
      const start = this.below(result.length);
      const [inserted, removed] = this.#edit(result.subarray(start, start + 1 + this.below(40)));
      const rest = result.subarray(start + removed);
      result = Buffer.concat([result.subarray(0, start), Buffer.from(inserted), rest]);
    }
    return result;
  }

  /** The same JSON, with one value replaced, left out or nested very deep. */
  ofJson(bytes) {
    let values = 0;
    const tree = JSON.parse(bytes, (_, value) => (values++, value));

    const [chosen, isDeep] = [this.below(values), this.below(30) === 0];
    const replacement = isDeep ? '(deep)' : this.pick(VALUES);
    let at = 0;
    const text = JSON.stringify(tree, (_, value) => (at++ === chosen ? replacement : value)) ?? '';
    return Buffer.from(text.replace('"(deep)"', () => '['.repeat(50_000) + ']'.repeat(50_000)));
  }

  /** What to insert where `found` begins, and how many bytes to remove. */
  #edit(found) {
    if (this.below(100) === 0) {
      const piece = this.below(2) || found.length === 0 ? this.pick(PIECES) : found;
      return [Buffer.alloc(LARGE_BYTES, piece), 0];
    }

    return this.pick([
      [[this.below(256)], 1],
      [[found[0] ^ (1 << this.below(8))], 1],
      [Buffer.alloc(8, this.pick([0, 0x7f, 0xff])), 8],
      [this.pick(PIECES), this.below(2)],
      [found, 0],
      ['', found.length],
      ['', this.below(4) === 0 ? Infinity : 1],
    ]);
  }
}
