// Adds any number of sketches at once. Adding them two at a time makes a buffer and a snapshot for
// each pair, which was most of the cost of a merge.

import { pooledCopy } from '../../engine/number-pool.js';
import { momentsOf } from '../../metrics/snapshots/arithmetic.js';
import { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';

/** The sum so far, and room for the next. They change places, and grow to the largest sum yet. */
let total = new Float64Array(0);
let spare = new Float64Array(0);

/** Adds `pairs` to the first `length` numbers of `total`, and gives its new length. */
function addToTotal(length: number, pairs: Float64Array): number {
  if (spare.length < length + pairs.length) spare = new Float64Array(2 * (length + pairs.length));

  const from = total;
  const to = spare;
  let end = 0;

  for (let inFrom = 0, inPairs = 0; inFrom < length || inPairs < pairs.length; end += 2) {
    const ours = inFrom < length ? from[inFrom]! : Infinity;
    const theirs = inPairs < pairs.length ? pairs[inPairs]! : Infinity;

    let count = 0;
    if (ours <= theirs) count += from[(inFrom += 2) - 1]!;
    if (theirs <= ours) count += pairs[(inPairs += 2) - 1]!;
    to[end] = ours < theirs ? ours : theirs;
    to[end + 1] = count;
  }

  total = to;
  spare = from;
  return end;
}

export function sumOfPairs(all: readonly Float64Array[]): Float64Array {
  if (all.length === 1) return all[0]!;

  const length = all.reduce(addToTotal, 0);
  return pooledCopy(total, length);
}

/** Of two or more sketches, none of them empty. The variance follows Chan, Golub and LeVeque. */
export function sumOfSketches(sketches: readonly SketchSnapshot[]): SketchSnapshot {
  let min = Infinity;
  let max = -Infinity;
  let size = 0;
  let mean = 0;
  let squares = 0;

  for (const sketch of sketches) {
    const own = momentsOf(sketch);
    const added = sketch.size();
    const gap = own.mean - mean;
    const share = added / (size + added);

    min = Math.min(min, own.min);
    max = Math.max(max, own.max);
    mean += gap * share;
    squares += own.variance * (added - 1) + size * share * gap * gap;
    size += added;
  }

  const pairs = sumOfPairs(sketches.map((sketch) => sketch.pairs));
  return new SketchSnapshot(pairs, sketches[0]!.scale, {
    min,
    max,
    mean,
    variance: squares / (size - 1),
  });
}
