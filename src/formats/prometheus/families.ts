// What each key is called in Prometheus, and of what type it is there.

import { NANOS_PER_SECOND } from '../../base/units.js';
import { FamilyCache } from '../../catalog/series-cache.js';
import type { SeriesList } from '../../catalog/series-list.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { Columns } from '../../snapshot/columns.js';
import { type Candidate, candidateFor, distinctNames } from '../distinct-names.js';

export type FamilyType = 'gauge' | 'counter' | 'summary' | 'histogram';

export interface PrometheusFamily {
  readonly key: string;
  readonly definition: MetricDefinition;
  readonly type: FamilyType;
  /** A counter's ends in `_total`. */
  readonly name: string;
  /** A name that its type takes up in OpenMetrics, beyond its samples', is another family's. */
  readonly clashesInOpenMetrics: boolean;
}

const TOTAL = '_total';
const CREATED = '_created';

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
export function unitOf({ definition, name, type }: PrometheusFamily): string | undefined {
  const unit = definition.kind === 'timer' ? 'seconds' : definition.unit;
  return unit && name.endsWith(`_${unit}${type === 'counter' ? TOTAL : ''}`) ? unit : undefined;
}

/** `promtool` wants a help text for every family. */
export function helpOf({ key, definition }: PrometheusFamily): string {
  return definition.description?.trim() || key.trim() || definition.kind;
}

function candidateOf({ key, definition }: SeriesList): Candidate {
  const type = typeOf(definition);
  const suffix = type === 'counter' ? TOTAL : definition.kind === 'timer' ? '_seconds' : '';
  const cleaned = key.replace(/[^\w:]/gu, '_').replace(/^\d/, '_$&');
  const stem = cleaned.endsWith(suffix)
    ? cleaned.slice(0, cleaned.length - suffix.length)
    : cleaned;

  return candidateFor(key, stem + suffix === key, (mark) => {
    const name = stem + mark + suffix;
    return [name, ...IMPLIED_SUFFIXES[type].map((implied) => name + implied)];
  });
}

/** What OpenMetrics calls a typed family: a counter's has no `_total`. */
export function stemOf(name: string, type: FamilyType): string {
  return type === 'counter' ? name.slice(0, -TOTAL.length) : name;
}

/** The names that OpenMetrics would find in two families, given those of all samples. */
function openMetricsClashes(
  names: readonly string[],
  types: readonly FamilyType[],
  samples: ReadonlySet<string>,
): Set<string> {
  const stems = names.map((name, at) => stemOf(name, types[at]!));
  const typed = new Set(stems.filter((_, at) => types[at] !== 'gauge'));
  const before = (name: string): string => name.slice(0, -CREATED.length);

  // Each typed family also owns `<stem>_created`, though we write no such sample.
  const createdTaken = new Set(names.filter((name) => name.endsWith(CREATED)).map(before));
  const isOwned = (stem: string): boolean => stem.endsWith(CREATED) && typed.has(before(stem));

  const clashing = names.filter((_, at) => {
    const stem = stems[at]!;
    if (types[at] === 'gauge') return false;
    if (createdTaken.has(stem)) return true;
    return types[at] === 'counter' && (stem === '' || samples.has(stem) || isOwned(stem));
  });
  return new Set(clashing);
}

/** What is kept of one family between scrapes. */
interface Naming {
  readonly candidate: Candidate;
  family?: PrometheusFamily;
  /** The last scrape that began with this family. */
  scrape?: { readonly namings: readonly Naming[]; readonly families: readonly PrometheusFamily[] };
}

const NAMINGS = new FamilyCache<Naming>();

function nameAll(lists: readonly SeriesList[], namings: readonly Naming[]): PrometheusFamily[] {
  const samples = new Set<string>();
  const names = distinctNames(
    namings.map(({ candidate }) => candidate),
    samples,
  );
  const types = lists.map(({ definition }) => typeOf(definition));
  const clashes = openMetricsClashes(names, types, samples);

  return namings.map((naming, at) => {
    const name = names[at]!;
    const clashesInOpenMetrics = clashes.has(name);
    const { family } = naming;
    if (family?.name === name && family.clashesInOpenMetrics === clashesInOpenMetrics)
      return family;

    const { key, definition } = lists[at]!;
    return (naming.family = { key, definition, type: types[at]!, name, clashesInOpenMetrics });
  });
}

/** One family a table, with no two names alike. A family stays one object while its name holds. */
export function familiesOf(
  tables: readonly { seriesList: SeriesList }[],
): readonly PrometheusFamily[] {
  const lists = tables.map(({ seriesList }) => seriesList);
  const namings = lists.map(
    (list) => NAMINGS.get(list) ?? NAMINGS.set(list, { candidate: candidateOf(list) }),
  );
  const [first] = namings;
  if (!first) return [];

  const last = first.scrape;
  if (last?.namings.length === namings.length && last.namings.every((n, at) => n === namings[at])) {
    return last.families;
  }

  // A family that was first once must not keep those that were removed since.
  for (const naming of namings) naming.scrape = undefined;
  first.scrape = { namings, families: nameAll(lists, namings) };
  return first.scrape.families;
}
