// What lies behind one metric object: its family, and the registries of several threads that list it.

import { quote } from '../base/errors.js';
import type { Catalog } from '../catalog/catalog.js';
import { Collector } from '../catalog/collectors/collector.js';
import {
  dropUnlisted,
  type HeldFamily,
  holdFamily,
  unlistedFamily,
} from '../catalog/held-families.js';
import type { FamilyEntry } from '../catalog/series/family-entry.js';
import { sketchesOf } from '../catalog/series/rotating-sketches.js';
import type { MetricDefinition } from '../engine/definition.js';
import { processEngine } from '../engine/thread.js';
import { OwnSeries } from './own-series.js';
import { finishReadings } from './sliced-readings.js';

export const STATE = Symbol('shardmeter.state');

interface Collecting {
  collect?: () => unknown;
}

export interface Listing extends HeldFamily {
  readonly catalog: Catalog;
}

export class MetricState {
  /** Where records go. */
  series: OwnSeries;
  /** The first has the series, and the others are aliases of it. */
  listings: readonly Listing[] = [];

  readonly #metric: Collecting;
  readonly #leavesWithThread: boolean;

  #collector: Collector | undefined;
  /** While `series` is a draft: the series that readers still see. */
  #published: OwnSeries | undefined;
  #draftsOnReset = 0;
  #hasCollected = false;
  #isOwnRun = false;
  #isInSnapshots = false;

  constructor(metric: Collecting, name: string, definition: MetricDefinition) {
    this.#metric = metric;
    this.#leavesWithThread =
      metric.collect !== undefined || (definition.merge ?? 'last') !== 'last';
    this.series = new OwnSeries(unlistedFamily(name, definition), this.#leavesWithThread);
  }

  /** What readers see. */
  get shown(): OwnSeries {
    return this.#published ?? this.series;
  }

  /** Undefined while a reading has nothing to run first. A program may assign `collect` at any time. */
  get collector(): Collector | undefined {
    if (!this.#metric.collect && !this.series.details.prunes) return this.#collector;

    const label = `collect() of ${quote(this.series.family.key)}`;
    return (this.#collector ??= new Collector(label, () => this.#collect()));
  }

  /** For a reading through the prom-client API, which fails if `collect()` does. */
  collect(): Promise<unknown> | undefined {
    if (!this.#metric.collect) return undefined;

    this.#isOwnRun = true;
    return this.collector!.run();
  }

  /** The series that records go to, for a caller that is about to take values out. */
  forClearing(): OwnSeries {
    finishReadings(this);
    return this.series;
  }

  clear(): void {
    if (this.#draftsOnReset === 0 || this.#published) return this.forClearing().clear();

    this.#published = this.series;
    this.series = this.#unlisted();
  }

  /** Undefined if other threads have another metric of the name there. */
  enter(catalog: Catalog): FamilyEntry | undefined {
    const { key, definition } = this.series.family;
    const home = this.listings[0]?.family;
    const held = holdFamily(catalog, key, definition, home);
    if (!held) return undefined;

    this.listings = this.listings.concat({ catalog, family: held.family, hold: held.hold });
    if (home) return held.family;

    // What it has so far becomes a draft of its shared series.
    this.#publishDraft();
    this.#published = new OwnSeries(held.family, this.#leavesWithThread);

    // Until a gauge has been collected, other threads would read a 0 that nobody measured.
    const isEarly = definition.kind === 'gauge' && this.#metric.collect && !this.#hasCollected;
    if (!isEarly || !processEngine.hasOtherThreads) this.#publishDraft();
    return held.family;
  }

  /** The metric goes on with its own thread's values. */
  leave(catalog: Catalog): void {
    this.#publishDraft();

    const { listings } = this;
    const isHome = listings[0]?.catalog === catalog;
    if (isHome) this.#moveTo(this.#unlisted());

    this.listings = listings.filter((listing) => !isHome && listing.catalog !== catalog);
    for (const listing of listings) {
      if (this.listings.includes(listing)) continue;
      listing.family.collector = undefined;
      listing.hold.release();
    }
    if (isHome) for (const other of listings.slice(1)) this.enter(other.catalog);
  }

  /**
   * A `collect()` often resets the metric and then fills it again. If somebody may read in between, or
   * follows its series from snapshot to snapshot, the new values go to a draft. When it has returned,
   * they are copied into the series that were there.
   */
  #collect(): Promise<unknown> | undefined {
    if (!this.#isOwnRun) this.#beforeSnapshot();
    this.#isOwnRun = false;

    const isShared = this.listings.length > 0 && processEngine.hasOtherThreads;
    const drafts = Number(this.#isInSnapshots || isShared);
    const finish = (): void => {
      this.#draftsOnReset -= drafts;
      this.#hasCollected = true;
      this.#publishDraft();
    };

    let result: unknown;
    this.#draftsOnReset += drafts;
    try {
      result = this.#metric.collect?.();
      return result instanceof Promise ? result.finally(finish) : undefined;
    } finally {
      if (!(result instanceof Promise)) finish();
    }
  }

  #beforeSnapshot(): void {
    this.#isInSnapshots = true;
    for (const hold of this.series.details.prunes ? this.series.holds() : []) {
      if (sketchesOf(hold.entry).length === 0) this.series.release(hold);
    }
  }

  #unlisted(): OwnSeries {
    const { key, definition } = this.series.family;
    return new OwnSeries(unlistedFamily(key, definition), this.#leavesWithThread);
  }

  #moveTo(next: OwnSeries): void {
    next.takeOver(this.forClearing());
    this.series = next;
  }

  #publishDraft(): void {
    if (!this.#published) return;

    const draft = this.series;
    this.#moveTo(this.#published);
    this.#published = undefined;
    dropUnlisted(draft.family);
  }
}

export function stateOf(metric: unknown): MetricState | undefined {
  return (metric as { [STATE]?: MetricState } | undefined)?.[STATE];
}
