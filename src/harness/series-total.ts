// One series over a whole run, during which it may be removed and made again any number of times.

import type { MetricDefinition } from '../engine/definition.js';
import { sketchScale } from '../metrics/resolve-definition.js';
import { EMPTY_SNAPSHOT } from '../metrics/snapshots/read.js';
import { SketchSnapshot } from '../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import { nameText } from '../names/metric-name.js';
import { decodeTags } from '../names/tags.js';
import { type Activity, activityAt, add, NO_ACTIVITY, subtract } from '../snapshot/activity.js';
import type { Columns } from '../snapshot/columns.js';
import { SKETCH_ERROR } from './summary.js';

/** Whether an exact value lies in the bucket that `estimate` is the middle of. */
function isInBucket(value: number, estimate: number): boolean {
  return Math.abs(value - estimate) <= Math.abs(estimate) * SKETCH_ERROR;
}

/** A snapshot's sketches lie in buffers that are only lent. `spare` is reused if it is as long. */
function copyOf(activity: Activity, spare?: Float64Array): Activity {
  const { pairs } = activity;
  if (!pairs || spare?.length !== pairs.length) return { ...activity, pairs: pairs?.slice() };

  spare.set(pairs);
  return { ...activity, pairs: spare };
}

export class SeriesTotal {
  readonly key: string;
  readonly definition: MetricDefinition;
  readonly tagKey: string;

  #seriesId: number | undefined;
  /** What the present series held when the run began, and when it was last read. */
  #first = NO_ACTIVITY;
  #last = NO_ACTIVITY;
  /** What earlier series of this name recorded during the run. */
  #retired = NO_ACTIVITY;

  /** A sketch knows its extremes exactly only while they are in its window, so they are noted. */
  #min = Infinity;
  #max = -Infinity;
  #extremesBeforeRun: readonly number[] = [];

  constructor({ seriesList }: Columns, row: number) {
    this.key = seriesList.key;
    this.definition = seriesList.definition;
    this.tagKey = seriesList.tagKeys[row]!;
  }

  get name(): string {
    return nameText(this.key, decodeTags(this.tagKey));
  }

  get total(): Activity {
    return add(this.#retired, subtract(this.#last, this.#first));
  }

  get distribution(): Snapshot {
    return this.distributionOf(this.total, this.#min, this.#max);
  }

  /** Leaves out what the series holds now. */
  begin(columns: Columns, row: number): void {
    const window = columns.distributions.at(row);
    if (window?.size()) this.#extremesBeforeRun = [window.getMin(), window.getMax()];

    this.#seriesId = columns.seriesIds[row];
    this.#first = this.#last = copyOf(activityAt(columns, row));
  }

  /** Gives what was recorded since the last reading. */
  update(columns: Columns, row: number): Activity {
    const now = activityAt(columns, row);
    const { kind, monotonic } = this.definition;
    const fell = (kind !== 'counter' || monotonic) && now.count < this.#last.count;

    if (this.#last !== NO_ACTIVITY && (fell || columns.seriesIds[row] !== this.#seriesId)) {
      this.#retired = copyOf(this.total);
      this.#first = this.#last = NO_ACTIVITY;
    }
    this.#seriesId = columns.seriesIds[row];

    this.#noteExtremes(columns.distributions.at(row));

    const change = subtract(now, this.#last);
    this.#last = copyOf(now, this.#last === this.#first ? undefined : this.#last.pairs);
    return change;
  }

  /** Of a part of the run, or given the exact extremes, of all of it. */
  distributionOf({ count, sum, pairs }: Activity, least = NaN, most = NaN): Snapshot {
    if (!pairs?.length) return EMPTY_SNAPSHOT;

    const estimate = new SketchSnapshot(pairs, sketchScale(this.definition.kind));
    const mean = sum / count;
    let min = isInBucket(least, estimate.getMin()) ? least : estimate.getMin();
    let max = isInBucket(most, estimate.getMax()) ? most : estimate.getMax();

    // The mean is exact, and no extreme can be on its wrong side.
    if (isInBucket(mean, min)) min = Math.min(min, mean);
    if (isInBucket(mean, max)) max = Math.max(max, mean);
    return new SketchSnapshot(pairs, estimate.scale, { min, max, mean });
  }

  #noteExtremes(window: Snapshot | undefined): void {
    if (!window?.size()) return;

    const [min, max] = [window.getMin(), window.getMax()];
    if (!this.#extremesBeforeRun.includes(min)) this.#min = Math.min(this.#min, min);
    if (!this.#extremesBeforeRun.includes(max)) this.#max = Math.max(this.#max, max);
  }
}
