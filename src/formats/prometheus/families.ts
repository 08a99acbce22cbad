// What each key is called in Prometheus, and of what type it is there.

import { NANOS_PER_SECOND } from '../../base/units.js';
import type { SeriesList } from '../../catalog/family-entry.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { Columns } from '../../snapshot/columns.js';
import { type Candidate, distinctNames } from '../distinct-names.js';

export type FamilyType = 'gauge' | 'counter' | 'summary' | 'histogram';

export interface PrometheusFamily {
  readonly seriesList: SeriesList;
  readonly type: FamilyType;
  /** A counter's ends in `_total`. */
  readonly name: string;
  /** For a counter: another family has its name without the `_total`. */
  readonly stemTaken: boolean;
}

export const TOTAL = '_total';

const IMPLIED_SUFFIXES: Record<FamilyType, string[]> = {
  gauge: [],
  counter: [],
  summary: ['_sum', '_count'],
  histogram: ['_sum', '_count', '_bucket'],
};

function typeOf({ kind, monotonic, buckets }: MetricDefinition): FamilyType {
  if (kind === 'histogram' || kind === 'timer') return buckets ? 'histogram' : 'summary';
  return kind === 'meter' || monotonic ? 'counter' : 'gauge';
}

/** What a distribution's values are divided by: a timer's become seconds. */
export function divisorOf({ kind }: MetricDefinition): number {
  return kind === 'timer' ? NANOS_PER_SECOND : 1;
}

/** NaN while the reservoir is empty. */
export function quantileAt(
  { seriesList, distributions }: Columns,
  row: number,
  quantile: number,
): number {
  const snapshot = distributions.at(row)!;
  return snapshot.size() === 0
    ? NaN
    : snapshot.getValue(quantile) / divisorOf(seriesList.definition);
}

/** A unit may be stated only if the name ends in it, a counter's `_total` aside. */
export function unitOf({
  seriesList: { definition },
  name,
  type,
}: PrometheusFamily): string | undefined {
  const unit = definition.kind === 'timer' ? 'seconds' : definition.unit;
  return unit && name.endsWith(`_${unit}${type === 'counter' ? TOTAL : ''}`) ? unit : undefined;
}

/** `promtool` wants a help text for every family. */
export function helpOf({ key, definition }: SeriesList): string {
  return definition.description?.trim() || key.trim() || definition.kind;
}

function candidateOf({ key, definition }: SeriesList): Candidate {
  const type = typeOf(definition);
  const suffix = type === 'counter' ? TOTAL : definition.kind === 'timer' ? '_seconds' : '';
  const cleaned = key.replace(/[^\w:]/gu, '_').replace(/^\d/, '_$&');
  const stem = cleaned.endsWith(suffix)
    ? cleaned.slice(0, cleaned.length - suffix.length)
    : cleaned;

  return {
    original: key,
    intact: stem + suffix === key,
    spell(mark) {
      const name = stem + mark + suffix;
      return [name, ...IMPLIED_SUFFIXES[type].map((implied) => name + implied)];
    },
  };
}

/** The last answer for each registry, which is known by its first series list. */
const lastFamilies = new WeakMap<SeriesList, readonly PrometheusFamily[]>();

/** One family a series list, with no two names alike. The array lasts while the lists do. */
export function familiesOf(
  tables: readonly { seriesList: SeriesList }[],
): readonly PrometheusFamily[] {
  const [first] = tables;
  if (!first) return [];

  const last = lastFamilies.get(first.seriesList);
  if (
    last?.length === tables.length &&
    last.every(({ seriesList }, at) => seriesList === tables[at]!.seriesList)
  ) {
    return last;
  }

  const taken = new Set<string>();
  const names = distinctNames(
    tables.map(({ seriesList }) => candidateOf(seriesList)),
    taken,
  );
  const families = tables.map(({ seriesList }, index): PrometheusFamily => {
    const name = names[index]!;
    const type = typeOf(seriesList.definition);
    const stem = name.slice(0, -TOTAL.length);
    return {
      seriesList,
      type,
      name,
      stemTaken: type === 'counter' && (stem === '' || taken.has(stem)),
    };
  });

  lastFamilies.set(first.seriesList, families);
  return families;
}
