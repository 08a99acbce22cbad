// A radix sort from the first byte on, which reads a shared prefix once for each string.
// `Array.prototype.sort` reads it in every comparison, and cannot be paused.

import { stepDone, type Steps } from '../../base/steps.js';
import { WORD, wordsIn } from './blocks.js';
import { type ByteStrings, rankOf } from './byte-strings.js';

/** Below this many strings, counting costs more than it saves. */
const FEWEST_TO_COUNT = 64;
const DIGIT_BITS = 8;

/** Past a string's end. No tag key has four zeros in a row. */
const END_RANK = 0;

/** For each digit, where its next string goes. A pass runs in one go, so all sorts share it. */
const places = new Int32Array(2 ** DIGIT_BITS);

function digitOf(rank: number, shift: number): number {
  return (rank >>> shift) & 0xff;
}

// Each loop has a function to itself. V8 compiles a function during its first long loop, and would
// throw the code away at the next, which has not run yet. That doubled the time of a first sort.

function differingBits(ranks: Uint32Array, start: number, end: number): number {
  let differing = 0;
  for (let at = start; at < end; at++) differing |= ranks[at]! ^ ranks[start]!;
  return differing;
}

function countDigits(ranks: Uint32Array, start: number, end: number, shift: number): void {
  places.fill(0);
  for (let at = start; at < end; at++) places[digitOf(ranks[at]!, shift)]!++;
}

function countsToPlaces(start: number): void {
  for (let digit = 0, place = start; digit < places.length; digit++) {
    const count = places[digit]!;
    places[digit] = place;
    place += count;
  }
}

class Sorter {
  readonly order: Int32Array;

  readonly #strings: ByteStrings;
  /** For each place in `order`, the rank of the word that it is being sorted by. */
  readonly #ranks: Uint32Array;
  /** What is left to sort: a start, an end, and the first word that may differ. */
  readonly #ranges: number[];

  // Only a counting pass needs these.
  readonly #spareOrder: Int32Array;
  readonly #spareRanks: Uint32Array;

  constructor(strings: ByteStrings) {
    const { count } = strings;
    this.#strings = strings;
    this.order = new Int32Array(count).map((_, index) => index);
    this.#ranks = new Uint32Array(count);
    this.#ranges = count > 1 ? [0, count, 0] : [];
    this.#spareOrder = new Int32Array(count);
    this.#spareRanks = new Uint32Array(count);
  }

  /** False once all is sorted. */
  step(): boolean {
    const ranges = this.#ranges;
    while (ranges.length > 0) {
      const from = ranges.pop()!;
      const end = ranges.pop()!;
      const start = ranges.pop()!;

      const word = this.#firstDifference(start, end, from);
      this.#loadRanks(start, end, word);
      this.#sortByRank(start, end);
      this.#queueTies(start, end, word + 1);

      if (stepDone(end - start)) return true;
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

  #insertionSort(start: number, end: number): void {
    const { order } = this;
    const ranks = this.#ranks;

    for (let next = start + 1; next < end; next++) {
      const index = order[next]!;
      const rank = ranks[next]!;

      let at = next;
      for (; at > start && ranks[at - 1]! > rank; at--) {
        order[at] = order[at - 1]!;
        ranks[at] = ranks[at - 1]!;
      }
      order[at] = index;
      ranks[at] = rank;
    }
  }

  /** Sorts by the first byte in which the ranks differ, and each of its values by the rest. */
  #sortByRank(start: number, end: number): void {
    if (end - start < FEWEST_TO_COUNT) return this.#insertionSort(start, end);

    const ranks = this.#ranks;
    const differing = differingBits(ranks, start, end);
    if (differing === 0) return;

    const shift = (31 - Math.clz32(differing)) & -DIGIT_BITS;
    countDigits(ranks, start, end, shift);
    countsToPlaces(start);
    this.#scatter(start, end, shift);
    this.order.set(this.#spareOrder.subarray(start, end), start);
    ranks.set(this.#spareRanks.subarray(start, end), start);
    if (differing % (1 << shift) !== 0) this.#sortEachDigit(start, end, shift);
  }

  #scatter(start: number, end: number, shift: number): void {
    const { order } = this;
    const ranks = this.#ranks;
    const spareOrder = this.#spareOrder;
    const spareRanks = this.#spareRanks;

    for (let at = start; at < end; at++) {
      const rank = ranks[at]!;
      const place = places[digitOf(rank, shift)]!++;
      spareOrder[place] = order[at]!;
      spareRanks[place] = rank;
    }
  }

  #sortEachDigit(start: number, end: number, shift: number): void {
    const ranks = this.#ranks;
    for (let first = start, at = start + 1; first < end; at++) {
      if (at < end && ranks[at]! >>> shift === ranks[first]! >>> shift) continue;

      this.#sortByRank(first, at);
      first = at;
    }
  }

  /** Strings of one rank are still to be sorted by their next words. */
  #queueTies(start: number, end: number, word: number): void {
    const ranks = this.#ranks;
    for (let first = start, at = start + 1; first < end; at++) {
      if (at < end && ranks[at] === ranks[first]) continue;

      if (at - first > 1 && ranks[first] !== END_RANK) this.#ranges.push(first, at, word);
      first = at;
    }
  }
}

/** The strings' indexes, in the order that JavaScript gives their texts. */
export function* sortedOrder(strings: ByteStrings): Steps<Int32Array> {
  const sorter = new Sorter(strings);
  while (sorter.step()) yield;
  return sorter.order;
}
