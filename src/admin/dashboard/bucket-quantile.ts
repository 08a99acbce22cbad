import type { Estimate } from './wire.js';

/**
 * A quantile from the count of each fixed bucket, in the unit of the bounds. Between two bounds it
 * interpolates, as Prometheus does. Outside them it knows only the bound.
 */
export function bucketQuantile(
  bounds: readonly number[],
  buckets: readonly number[],
  quantile: number,
): Estimate | undefined {
  const rank = quantile * buckets.reduce((sum, count) => sum + count, 0);
  if (!(rank > 0) || bounds.length === 0) return undefined;

  let [at, below] = [0, 0];
  while (below + buckets[at]! < rank) below += buckets[at++]!;

  if (at === 0) return { relation: '<', value: bounds[0]! };
  const [low, high] = [bounds[at - 1]!, bounds[at]];
  if (high === undefined) return { relation: '>', value: low };

  return { relation: '~', value: low + ((high - low) * (rank - below)) / buckets[at]! };
}
