import { NANOS_PER_SECOND } from '../../base/units.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import type { HistogramValue, TimerValue } from '../../snapshot/values.js';
import type { Bins } from './wire.js';

const BINS = 40;

/** Values that spread wider than this factor, as latencies do, get bins of growing width. */
const WIDE_SPREAD = 10;

/** A position from 0 to 1 to a value. Written so that no step overflows. */
type Scale = (position: number) => number;

function scaleOf(values: readonly number[]): Scale {
  const [min, max] = [values[0]!, values.at(-1)!];
  const leastPositive = values.find((value) => value > 0) ?? Infinity;

  return min >= 0 && max / leastPositive > WIDE_SPREAD
    ? (position) => leastPositive ** (1 - position) * max ** position
    : (position) => min * (1 - position) + max * position;
}

/** A timer's bounds are seconds, and its edges nanoseconds. */
export function binsOfBuckets({ kind, count, buckets = [] }: HistogramValue | TimerValue): Bins {
  const scale = kind === 'timer' ? NANOS_PER_SECOND : 1;
  return {
    edges: [null, ...buckets.slice(0, -1).map(({ bound }) => bound * scale), null],
    shares: buckets.map((bucket, at) => (bucket.count - (buckets[at - 1]?.count ?? 0)) / count),
  };
}

/** How the values of a reservoir lie between its least and its greatest. */
export function binsOf(distribution: Snapshot): Bins | undefined {
  const values = distribution.getValues();
  if (values.length === 0) return undefined;

  const [min, max] = [values[0]!, values.at(-1)!];
  if (min === max) return { edges: [min, max], shares: [1] };

  const scale = scaleOf(values);
  const edges = [min];
  const shares: number[] = [];

  let next = 0;
  for (let bin = 1; bin <= BINS; bin++) {
    const edge = bin === BINS ? max : scale(bin / BINS);
    const first = next;
    while (next < values.length && values[next]! <= edge) next++;

    edges.push(edge);
    shares.push((next - first) / values.length);
  }
  return { edges, shares };
}
