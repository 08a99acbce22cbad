// Reading a batch of histograms or timers over all stripes, with one call into the kernel.

import type { ResolvedDefinition } from './resolved-definition.js';
import { processEngine } from './thread.js';

export const DISTRIBUTIONS_PER_BATCH: number = processEngine.kernel.BATCH_SERIES.value;

const RATES = 4;

/** Takes the parts of each series in turn. The next reading overwrites the arrays of floats. */
export interface DistributionSink {
  /** Numbers for `windowAt`. */
  readonly windows?: { push(numbers: Float64Array): void };
  /** Pairs of a key and a count in rising order, unless there is no sketch that has every value. */
  readonly lifetimes?: { push(pairs: Float64Array | undefined): void };
  /** Numbers for `ratesAt`. */
  readonly rates?: { push(numbers: Float64Array): void };
  /** The count of each fixed bucket by itself, the unbounded one last. */
  readonly buckets: number[][];
  readonly counts: number[];
  readonly sums: number[];
}

/** For at most a batch of series of one definition. False if one has died, which reads as empty. */
export function mergeDistributions(
  { engine, reservoir, clock, bounds }: ResolvedDefinition,
  seriesIds: readonly number[],
  { windows, lifetimes, rates, buckets, counts, sums }: DistributionSink,
): boolean {
  const { length } = seriesIds;
  const isSketch = reservoir?.kind === 'sketch';
  const bucketCount = bounds ? bounds.length + 1 : 0;

  // A user's clock records its time, so these come before the pin.
  const windowNow = windows ? (reservoir?.clock?.getTick() ?? 0) : NaN;
  const ratesNow = rates ? clock.getTick() : NaN;

  const withLifetime = isSketch && lifetimes !== undefined;
  const allLive = engine.pinned(() => {
    engine.putNumbers(seriesIds);
    return engine.kernel.mergeDistributions(length, windowNow, withLifetime, ratesNow, bucketCount);
  });

  const numbers = engine.takeOutput();
  let at = 0;
  for (let trailer = numbers.length - 2 * length; trailer < numbers.length; trailer += 2) {
    windows?.push(numbers.subarray(at, (at += numbers[trailer]! | 0)));

    const pairs = withLifetime ? numbers[trailer + 1]! | 0 : -1;
    lifetimes?.push(pairs < 0 ? undefined : numbers.subarray(at, (at += pairs)));
    rates?.push(numbers.subarray(at, (at += RATES)));

    if (bucketCount > 0) {
      const inBuckets = new Array<number>(bucketCount);
      for (let index = 0; index < bucketCount; index++) inBuckets[index] = numbers[at++]!;
      buckets.push(inBuckets);
    }
    counts.push(numbers[at++]!);
    sums.push(numbers[at++]!);
  }
  return allLive === 1;
}
