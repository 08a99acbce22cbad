import { NANOS_PER_SECOND } from '../../base/units.js';
import type { Attachment } from '../../engine/attachments.js';
import { mergeSamples, mergeSketchWindow, windowAt } from '../../engine/merge.js';
import { pooledCopy } from '../../engine/number-pool.js';
import type { Series } from '../../engine/series.js';
import { UniformSnapshot, WeightedSnapshot } from './sample-snapshots.js';
import { SketchSnapshot } from './sketch-snapshot.js';
import type { Snapshot } from './snapshot.js';

/** A decaying value leaves when its weight is e to the minus this, about a millionth. */
const DECAYS_KEPT = 13.5;

export const EMPTY_SNAPSHOT: Snapshot = new UniformSnapshot([]);

/** A reservoir of the user's own, in the thread that has it. */
export interface ReservoirAttachment extends Attachment {
  readonly reservoir: { update(value: number): void; getSnapshot(): Snapshot };
}

export function ownReservoirOf(series: Series): ReservoirAttachment['reservoir'] | undefined {
  return (series.attachment as ReservoirAttachment | undefined)?.reservoir;
}

function readDecaying(series: Series, size: number, alpha: number, now: number): Snapshot {
  const second = Math.floor(now / NANOS_PER_SECOND);
  const since = (second - DECAYS_KEPT / alpha) * NANOS_PER_SECOND;
  const { values, times } = mergeSamples(series, size, since);

  const weigh = (time: number): number => Math.exp(alpha * (time / NANOS_PER_SECOND - second));
  return new WeightedSnapshot(values, times.map(weigh));
}

/** From a copy of what `mergeSketchWindow` gave. */
export function sketchAt(
  scale: number,
  numbers: Float64Array,
  start: number,
  end: number,
): Snapshot {
  const { pairs, moments } = windowAt(numbers, start, end);
  return new SketchSnapshot(pairs, scale, moments);
}

/** What the reservoir of a histogram or timer holds now. Only a user's own reservoir can throw. */
export function readSnapshot(series: Series): Snapshot {
  const { reservoir } = series.resolved;
  if (!reservoir) return ownReservoirOf(series)?.getSnapshot() ?? EMPTY_SNAPSHOT;

  if (reservoir.kind === 'sketch') {
    const numbers = pooledCopy(mergeSketchWindow(series));
    return sketchAt(reservoir.scale, numbers, 0, numbers.length);
  }

  const now = reservoir.clock?.getTick();
  if (reservoir.kind === 'sample' && now !== undefined) {
    return readDecaying(series, reservoir.size, reservoir.alpha, now);
  }

  const since =
    reservoir.kind === 'ring' && now !== undefined ? now - reservoir.windowNanos : -Infinity;
  return new UniformSnapshot(mergeSamples(series, reservoir.size, since).values);
}
