import { runAtOnce, type Steps } from '../base/steps.js';
import type { Catalog } from '../catalog/catalog.js';
import { collect, type Collector } from '../catalog/collectors/collector.js';
import { announceReader, publishCollected } from '../catalog/collectors/publishing.js';
import { entryAt, type FamilyRows } from '../catalog/series/family-entry.js';
import { namesOf } from '../catalog/series/series-list.js';
import { CatalogView, type Source } from '../catalog/views/view.js';
import type { MetricKind } from '../engine/definition.js';
import { processEngine } from '../engine/thread.js';
import type { Clock } from '../metrics/clock.js';
import type { Counter } from '../metrics/counter.js';
import type { Gauge } from '../metrics/gauge.js';
import type { Histogram } from '../metrics/histogram.js';
import type { Meter } from '../metrics/meter.js';
import type { Metric, MetricsByKind } from '../metrics/metric.js';
import type { Timer } from '../metrics/timer.js';
import { capture, EVERYTHING, type Needs } from '../snapshot/capture.js';
import { applyFilter, filterInSteps, type MetricFilter } from '../snapshot/filter.js';
import { RegistrySnapshot, type Snapshotter } from '../snapshot/snapshot.js';
import { Listeners, type MetricRegistryListener } from './listeners.js';

/** It also gives the collectors that earlier ones add. */
function* collectorsOf(catalogs: readonly Catalog[]): Iterable<Collector> {
  for (const { collectors } of new Set(catalogs)) yield* collectors;
}

/** The reading half of a registry. Everything is sorted by name, whichever thread registered it. */
export abstract class RegistryReader implements Snapshotter {
  /** Names are as they were registered, while snapshots also carry the registries' tags. */
  readonly #names = new CatalogView(() =>
    this.sources().map((source) => ({ ...source, tags: [] })),
  );
  readonly #values = new CatalogView(() => this.sources());

  readonly #listeners = new Listeners(() => this.heardSources());

  /** @internal */
  abstract readonly clock: Clock;

  /** Each as a string: `key`, or `key{a=1, b=2}`. */
  getNames(): string[] {
    return [...new Set(this.#listed().flatMap(({ seriesList }) => namesOf(seriesList)))];
  }

  getMetrics(): Map<string, Metric> {
    return this.#metrics();
  }

  getCounters(filter?: MetricFilter): Map<string, Counter> {
    return this.#metrics('counter', filter);
  }

  getGauges(filter?: MetricFilter): Map<string, Gauge> {
    return this.#metrics('gauge', filter);
  }

  getMeters(filter?: MetricFilter): Map<string, Meter> {
    return this.#metrics('meter', filter);
  }

  getHistograms(filter?: MetricFilter): Map<string, Histogram> {
    return this.#metrics('histogram', filter);
  }

  getTimers(filter?: MetricFilter): Map<string, Timer> {
    return this.#metrics('timer', filter);
  }

  /**
   * The listener is called for the existing metrics at once. Then it gets each addition and removal
   * once: this thread's as they happen, and those of other threads within a second.
   */
  addListener(listener: MetricRegistryListener): void {
    this.#listeners.add(listener);
  }

  removeListener(listener: MetricRegistryListener): void {
    this.#listeners.remove(listener);
  }

  /** The values of all threads, now. It waits for none of them. */
  snapshot(filter?: MetricFilter): RegistrySnapshot {
    return runAtOnce(this.captureSteps(EVERYTHING, filter));
  }

  /** @internal */
  *captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    const catalogs = this.sources().map(({ catalog }) => catalog);
    catalogs.forEach(announceReader);
    yield* collect(collectorsOf(catalogs));

    const shown = (yield* this.#values.rows()).filter(
      ({ family }) => family.collector?.hasValues !== false,
    );
    const families = yield* filterInSteps(shown, filter);
    const time = this.clock.getTime();
    const tick = this.clock.getTick();
    return new RegistrySnapshot({ columns: yield* capture(families, needs), time, tick }, true);
  }

  /** @internal For a thread that will serve this registry, and wants the collectors' values ready. */
  keepCollected(): void {
    const announce = (reader: RegistryReader): void =>
      reader.sources().forEach(({ catalog }) => announceReader(catalog));
    announce(this);
    processEngine.whileReachable(this, announce);
  }

  /** @internal Before another thread's first reading. */
  protected publishCollected(): void {
    for (const { catalog } of this.sources()) publishCollected(catalog);
  }

  /** @internal The catalogs that show through this registry. */
  abstract sources(): readonly Source[];

  /** @internal The sources that listeners follow. */
  protected heardSources(): readonly Source[] {
    return this.sources();
  }

  /** @internal After a change to `sources()`. */
  protected refreshListeners(): void {
    this.#listeners.refresh();
  }

  #listed(kind?: MetricKind, filter?: MetricFilter): readonly FamilyRows[] {
    const families = runAtOnce(this.#names.rows()).filter(
      ({ seriesList }) => kind === undefined || seriesList.definition.kind === kind,
    );
    return applyFilter(families, filter);
  }

  #metrics<K extends MetricKind>(kind?: K, filter?: MetricFilter): Map<string, MetricsByKind[K]> {
    const found = new Map<string, MetricsByKind[K]>();
    for (const rows of this.#listed(kind, filter)) {
      namesOf(rows.seriesList).forEach((name, row) => {
        const series = entryAt(rows, row);
        if (series) found.set(name, series.metric as MetricsByKind[K]);
      });
    }
    return found;
  }
}
