import type { ReservoirDefinition } from '../../engine/definition.js';
import { mergeCount } from '../../engine/merge.js';
import type { Series } from '../../engine/series.js';
import { processEngine } from '../../engine/thread.js';
import { checkClock, type Clock } from '../clock.js';
import { standaloneSeries } from '../resolve-definition.js';
import { referTo } from '../shared-clock.js';
import { readSnapshot } from '../snapshots/read.js';
import type { Snapshot } from '../snapshots/snapshot.js';

/** What keeps a histogram's values. One of your own sees those of its own thread only. */
export interface Reservoir {
  size(): number;
  update(value: number): void;
  getSnapshot(): Snapshot;
}

/**
 * A reservoir that the kernel keeps, for all threads. The object describes it, and reads through to
 * the first metric that it is given to. Any later metric gets an empty one of the same description.
 */
export abstract class SharedReservoir implements Reservoir {
  /** @internal */
  readonly spec: ReservoirDefinition;

  /** @internal Without one, the reservoir runs on its metric's clock. */
  readonly clock: Clock | undefined;

  #series: Series | undefined;
  #inMetric = false;

  /** @internal */
  protected constructor(spec: ReservoirDefinition, clock?: Clock) {
    this.spec = spec;
    this.clock = clock === undefined ? undefined : checkClock(clock);
  }

  /** @internal Whether it was filled by itself. A metric could not take those values over. */
  get holdsLooseValues(): boolean {
    return !this.#inMetric && this.#series !== undefined && mergeCount(this.#series) > 0;
  }

  size(): number {
    return this.getSnapshot().size();
  }

  update(value: number | bigint): void {
    this.#ensureSeries().update(value);
  }

  getSnapshot(): Snapshot {
    return readSnapshot(this.#ensureSeries());
  }

  /** @internal */
  readThrough(series: Series): void {
    if (this.#inMetric) return;
    this.#inMetric = true;
    this.#series = series;
  }

  #ensureSeries(): Series {
    return (this.#series ??= standaloneSeries({
      kind: 'histogram',
      reservoir: this.spec,
      clock: this.clock && referTo(processEngine, this.clock),
    }));
  }
}
