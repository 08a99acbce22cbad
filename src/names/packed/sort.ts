import { stepDone, type Steps } from '../../base/steps.js';
import { WORD, wordsIn } from './blocks.js';
import { type ByteStrings, rankOf } from './byte-strings.js';

/** Below this many strings, partitioning costs more than it saves. */
const FEWEST_TO_PARTITION = 8;

/** About how many strings are partitioned in the time it takes to read a counter. */
const PARTITIONED_PER_COST = 8;

/** Past a string's end. No tag key has four zeros in a row. */
const END_RANK = rankOf(0);

/**
 * Bentley and Sedgewick's multikey quicksort, which reads a shared prefix once for each string.
 * `Array.prototype.sort` reads it in every comparison, and cannot be paused.
 */
class Sorter {
  readonly order: Int32Array;

  readonly #strings: ByteStrings;
  /** For each place in `order`, the rank of the word that it is being sorted by. */
  readonly #ranks: Int32Array;
  /** What is left to sort: a start, an end, the word to sort by, and 1 if its ranks are loaded. */
  readonly #ranges: number[];
  #random = 1;

  constructor(strings: ByteStrings) {
    const { count } = strings;
    this.#strings = strings;
    this.order = new Int32Array(count);
    for (let index = 0; index < count; index++) this.order[index] = index;
    this.#ranks = new Int32Array(count);
    this.#ranges = [0, count, 0, 0];
  }

  /** False once all is sorted. */
  step(): boolean {
    const ranges = this.#ranges;
    while (ranges.length > 0) {
      const loaded = ranges.pop()!;
      let word = ranges.pop()!;
      const end = ranges.pop()!;
      const start = ranges.pop()!;

      if (end - start < FEWEST_TO_PARTITION) {
        this.#insertionSort(start, end, word);
      } else {
        if (!loaded) this.#loadRanks(start, end, (word = this.#firstDifference(start, end, word)));
        this.#partition(start, end, word);
      }
      if (stepDone(Math.ceil((end - start) / PARTITIONED_PER_COST))) return true;
    }
    return false;
  }

  /** Skips the words that all have in common, such as a tag's name, at one visit a string. */
  #firstDifference(start: number, end: number, from: number): number {
    const { words, starts, lengths } = this.#strings;
    const first = this.order[start]!;
    const model = starts[first]!;
    let limit = wordsIn(lengths[first]!);

    for (let at = start + 1; at < end && limit > from; at++) {
      const index = this.order[at]!;
      const own = starts[index]!;
      limit = Math.min(limit, wordsIn(lengths[index]!));

      let word = from;
      while (word < limit && words[own + word] === words[model + word]) word++;
      limit = word;
    }
    return Math.max(limit, from);
  }

  #loadRanks(start: number, end: number, word: number): void {
    const { words, starts, lengths } = this.#strings;
    for (let at = start; at < end; at++) {
      const index = this.order[at]!;
      const isInside = WORD * word < lengths[index]!;
      this.#ranks[at] = isInside ? rankOf(words[starts[index]! + word]!) : END_RANK;
    }
  }

  #partition(start: number, end: number, word: number): void {
    const { order } = this;
    const ranks = this.#ranks;

    // Any fixed choice of pivot is slow for some order of creation.
    this.#random = (Math.imul(this.#random, 1664525) + 1013904223) | 0;
    const pivot = ranks[start + ((this.#random >>> 8) % (end - start))]!;

    let below = start;
    let above = end;
    for (let at = start; at < above;) {
      const rank = ranks[at]!;
      if (rank === pivot) {
        at++;
        continue;
      }

      const place = rank < pivot ? below++ : --above;
      const index = order[at]!;
      order[at] = order[place]!;
      ranks[at] = ranks[place]!;
      order[place] = index;
      ranks[place] = rank;
      if (rank < pivot) at++;
    }

    if (below - start > 1) this.#ranges.push(start, below, word, 1);
    if (end - above > 1) this.#ranges.push(above, end, word, 1);
    if (above - below > 1 && pivot !== END_RANK) this.#ranges.push(below, above, word + 1, 0);
  }

  #insertionSort(start: number, end: number, word: number): void {
    const { order } = this;
    const strings = this.#strings;

    for (let next = start + 1; next < end; next++) {
      const index = order[next]!;
      const from = strings.starts[index]!;
      const length = strings.lengths[index]!;

      let at = next;
      while (at > start && strings.compare(order[at - 1]!, strings.words, from, length, word) > 0) {
        order[at] = order[--at]!;
      }
      order[at] = index;
    }
  }
}

/** The strings' indexes, in the order in which JavaScript sorts strings. */
export function* sortedOrder(strings: ByteStrings): Steps<Int32Array> {
  const sorter = new Sorter(strings);
  while (sorter.step()) yield;
  return sorter.order;
}
