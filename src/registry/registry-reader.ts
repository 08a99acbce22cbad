import { runAtOnce, type Steps } from '../base/steps.js';
import type { SeriesEntry } from '../catalog/series-entry.js';
import { CatalogView, type Source } from '../catalog/view.js';
import type { MetricKind } from '../engine/definition.js';
import type { Clock } from '../metrics/clock.js';
import type { Counter } from '../metrics/counter.js';
import type { Gauge } from '../metrics/gauge.js';
import type { Histogram } from '../metrics/histogram.js';
import type { Meter } from '../metrics/meter.js';
import type { Metric, MetricsByKind } from '../metrics/metric.js';
import type { Timer } from '../metrics/timer.js';
import { nameText } from '../names/metric-name.js';
import { decodeTags } from '../names/tags.js';
import { capture, EVERYTHING, type Needs } from '../snapshot/capture.js';
import { applyFilter, filterInSteps, type MetricFilter } from '../snapshot/filter.js';
import { RegistrySnapshot, type Snapshotter } from '../snapshot/snapshot.js';
import { Listeners, type MetricRegistryListener } from './listeners.js';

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

  /** Each as text: `key`, or `key{a=1, b=2}`. */
  getNames(): string[] {
    return [...this.#members().keys()];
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
   * The listener hears of the existing metrics at once. Then it hears of each addition and removal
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
    const layouts = yield* filterInSteps(yield* this.#values.layouts(), filter);
    const time = this.clock.getTime();
    const tick = this.clock.getTick();
    return new RegistrySnapshot({ columns: yield* capture(layouts, needs), time, tick });
  }

  /** @internal The catalogs that show through this registry. */
  abstract sources(): readonly Source[];

  /** @internal Those that listeners hear of. */
  protected heardSources(): readonly Source[] {
    return this.sources();
  }

  /** @internal After a change to `sources()`. */
  protected refreshListeners(): void {
    this.#listeners.refresh();
  }

  #members(kind?: MetricKind, filter?: MetricFilter): Map<string, SeriesEntry> {
    const layouts = runAtOnce(this.#names.layouts()).filter(
      ({ seriesList }) => kind === undefined || seriesList.definition.kind === kind,
    );

    const found = new Map<string, SeriesEntry>();
    for (const { seriesList, members } of applyFilter(layouts, filter)) {
      seriesList.tagKeys.forEach((tagKey, row) => {
        found.set(nameText(seriesList.key, decodeTags(tagKey)), members[row]!);
      });
    }
    return found;
  }

  #metrics<K extends MetricKind>(kind?: K, filter?: MetricFilter): Map<string, MetricsByKind[K]> {
    const members = [...this.#members(kind, filter)];
    return new Map(members.map(([name, { metric }]) => [name, metric as MetricsByKind[K]]));
  }
}
