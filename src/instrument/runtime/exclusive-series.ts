import type { FamilyEntry } from '../../catalog/series/family-entry.js';
import { type AnyOptions, readOptions } from '../../catalog/definitions/options.js';
import type { SeriesEntry } from '../../catalog/series/series-entry.js';
import type { MetricKind } from '../../engine/definition.js';
import { seriesTime } from '../../engine/resolved-definition.js';
import type { MetricsByKind } from '../../metrics/metric.js';
import { parseName } from '../../names/metric-name.js';
import type { MetricRegistry } from '../../registry/registry.js';

/**
 * A series with one writer: whoever asks first. It leaves the registry with that writer's thread,
 * however the thread ends, and then another thread can take it. So a dead worker leaves no
 * series behind, and a figure of the whole process is counted once however many threads offer it.
 */
export class ExclusiveSeries<K extends MetricKind = MetricKind> {
  readonly #registry: MetricRegistry;
  readonly #kind: K;
  readonly #key: string;
  readonly #options: AnyOptions;
  #held: { familyEntry: FamilyEntry; seriesEntry: SeriesEntry } | undefined;

  constructor(registry: MetricRegistry, kind: K, key: string, options: AnyOptions) {
    this.#registry = registry;
    this.#kind = kind;
    this.#key = key;
    this.#options = options;
  }

  /** Undefined while another has the series. */
  get metric(): MetricsByKind[K] | undefined {
    return this.#held?.seriesEntry.metric as MetricsByKind[K] | undefined;
  }

  /** True if this call got the series. One that the user has since removed stays removed. */
  attempt(): boolean {
    const { catalog } = this.#registry;
    if (this.#held || catalog.settings.noop) return false;

    const request = readOptions(catalog.engine, this.#kind, this.#options);
    const { key, pairs } = parseName(this.#key, this.#options.tags);
    const familyEntry = catalog.declare(key, request.requested);

    const details = { series: seriesTime(familyEntry.resolved), transient: true };
    const seriesEntry = familyEntry.insert(catalog.tagKeyOf(pairs), details);
    if (typeof seriesEntry === 'string') return false;

    this.#held = { familyEntry, seriesEntry };
    catalog.equip(seriesEntry, request);
    familyEntry.announce(seriesEntry);
    return true;
  }

  release(): void {
    this.#held?.familyEntry.removeSeries(this.#held.seriesEntry);
    this.#held = undefined;
  }
}
