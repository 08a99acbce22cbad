// What each key is called in Prometheus, and of what type it is there.

import { NANOS_PER_SECOND } from '../../base/units.js';
import { FamilyCache } from '../../catalog/series/series-cache.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { cleanName, exportedName, TOTAL } from '../../names/exported-name.js';
import type { Columns } from '../../snapshot/columns.js';
import { QUANTILES } from '../attributes.js';
import { type Candidate, distinctNames } from '../distinct-names.js';
import { translatedUnit } from './translated-names.js';

export type FamilyType = 'gauge' | 'counter' | 'summary' | 'histogram';

export interface PrometheusFamily {
  readonly key: string;
  readonly definition: MetricDefinition;
  readonly type: FamilyType;
  /** A counter's ends in `_total`, unless it is verbatim. */
  readonly name: string;
  /** Families can want the same name only if they have the same root. */
  readonly root: string;
  /** A name that its type takes up in OpenMetrics, beyond its samples', is another family's. */
  readonly clashesInOpenMetrics: boolean;
  /** Another family is the same metric, so this one is not written. */
  readonly isHidden: boolean;
}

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

export function quantilesOf({ verbatim, quantiles = [] }: MetricDefinition): readonly number[] {
  return verbatim ? quantiles : QUANTILES;
}

/** While the reservoir is empty it is NaN, or 0 in a verbatim family. */
export function quantileAt(
  { seriesList, distributions }: Columns,
  row: number,
  quantile: number,
): number {
  const snapshot = distributions.at(row)!;
  const { definition } = seriesList;
  if (snapshot.size() === 0) return definition.verbatim ? 0 : NaN;
  return snapshot.getValue(Math.min(1, Math.max(0, quantile))) / divisorOf(definition);
}

/** A unit may be stated only if the name ends in it, a counter's `_total` aside. */
export function unitOf({ definition, name, type }: PrometheusFamily): string | undefined {
  const given = definition.scope ? translatedUnit(definition) : definition.unit;
  const unit = definition.kind === 'timer' ? 'seconds' : given;
  return unit && name.endsWith(`_${unit}${type === 'counter' ? TOTAL : ''}`) ? unit : undefined;
}

/** `promtool` wants a help text for every family. */
export function helpOf({ key, definition }: PrometheusFamily): string {
  return definition.description?.trim() || key.trim() || definition.kind;
}

/** The name without any ending that we or OpenMetrics might add: a suffix, or a mark. */
function rootOf(key: string): string {
  return cleanName(key).replace(/(_(total|seconds|sum|count|bucket|created|[\da-f]{8}))+$/, '');
}

function candidateOf({ key, definition }: SeriesList): Candidate {
  const type = typeOf(definition);
  const { stem, suffix } = exportedName(key, definition);

  return {
    original: key,
    intact: stem + suffix === (definition.exportName ?? key),
    spell(mark) {
      const name = stem + mark + suffix;
      return [name, ...IMPLIED_SUFFIXES[type].map((implied) => name + implied)];
    },
  };
}

/** What OpenMetrics calls a typed family: a counter's has no `_total`. */
export function stemOf(name: string, type: FamilyType): string {
  return type === 'counter' && name.endsWith(TOTAL) ? name.slice(0, -TOTAL.length) : name;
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

/** Names some families, among which are all that have the root of any. */
function nameTogether(lists: readonly SeriesList[]): PrometheusFamily[] {
  const samples = new Set<string>();
  const candidates = lists.map(candidateOf);
  const wanted = candidates.map((candidate) => candidate.spell('')[0]);

  // A family whose place another library's runtime metric takes is hidden. Verbatim ones choose first.
  const standIns = new Set(wanted.filter((_, at) => lists[at]!.definition.runtime));
  const isHidden = (at: number): boolean =>
    !lists[at]!.definition.runtime && standIns.has(wanted[at]!);
  const names = [...wanted];
  for (const verbatim of [true, false]) {
    const round = [...lists.keys()].filter(
      (at) => !isHidden(at) && Boolean(lists[at]!.definition.verbatim) === verbatim,
    );
    distinctNames(
      round.map((at) => candidates[at]!),
      samples,
    ).forEach((name, nth) => (names[round[nth]!] = name));
  }

  const types = lists.map(({ definition }) => typeOf(definition));
  const clashes = openMetricsClashes(names, types, samples);

  return lists.map(({ key, definition }, at) => {
    const name = names[at]!;
    const clashesInOpenMetrics = clashes.has(name);
    return {
      key,
      definition,
      type: types[at]!,
      name,
      root: rootOf(definition.exportName ?? key),
      clashesInOpenMetrics,
      isHidden: isHidden(at),
    };
  });
}

/** Keeps the earlier families, but for those with the root of one that came or went. */
function carryOver(
  earlier: readonly PrometheusFamily[],
  lists: readonly SeriesList[],
): PrometheusFamily[] {
  const changedRoots = new Set<string>();
  let next = 0;

  // Both are in order of key.
  const families = lists.map(({ key, definition }) => {
    for (; next < earlier.length; next++) {
      const family = earlier[next]!;
      if (family.key === key && family.definition === definition) return earlier[next++];
      if (family.key > key) break;
      changedRoots.add(family.root);
    }
    changedRoots.add(rootOf(definition.exportName ?? key));
    return undefined;
  });
  for (const { root } of earlier.slice(next)) changedRoots.add(root);

  if (changedRoots.size > 0) {
    const isChanged = (at: number): boolean => !families[at] || changedRoots.has(families[at].root);
    const changed = lists.map((_, at) => at).filter(isChanged);
    const named = nameTogether(changed.map((at) => lists[at]!));
    changed.forEach((at, index) => (families[at] = named[index]));
  }
  return families as PrometheusFamily[];
}

/** The last answer for each registry, kept under its first family. */
const lastFamilies = new FamilyCache<readonly PrometheusFamily[] | undefined>();

/** One family a table, with no two names alike. Most stay the same object from scrape to scrape. */
export function familiesOf(
  tables: readonly { seriesList: SeriesList }[],
): readonly PrometheusFamily[] {
  const lists = tables.map(({ seriesList }) => seriesList);
  if (lists.length === 0) return [];

  const firstBefore = lists.find((list) => lastFamilies.get(list));
  const families = carryOver((firstBefore && lastFamilies.get(firstBefore)) ?? [], lists);

  if (firstBefore) lastFamilies.set(firstBefore, undefined);
  lastFamilies.set(lists[0]!, families);
  return families;
}
