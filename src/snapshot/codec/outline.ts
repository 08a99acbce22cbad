// The part of a serialised snapshot that says which series it has. It is JSON, and stays the same
// from one snapshot to the next while no series comes or goes.

import { familyId } from '../../catalog/definition.js';
import type { SeriesList } from '../../catalog/family-entry.js';
import { METRIC_KINDS, type MetricDefinition, type MetricKind } from '../../engine/definition.js';
import { ACCUMULATOR_OPERATIONS } from '../../metrics/accumulator.js';
import { GAUGE_MERGES } from '../../metrics/gauge-shares.js';
import { decodeTags, encodeTags } from '../../names/tags.js';
import type { Columns } from '../columns.js';
import { Field } from './field.js';

/** What the outline does not settle: a value that has several forms begins with one of these. */
export const FORM = { none: 0, number: 1, json: 2, sketch: 3, sample: 4, weighted: 5 } as const;

export interface FamilyOutline {
  readonly seriesList: SeriesList;
  readonly hasSeriesIds: boolean;
}

export function isDistributed(kind: MetricKind): boolean {
  return kind === 'histogram' || kind === 'timer';
}

export function hasRates(kind: MetricKind): boolean {
  return kind === 'meter' || kind === 'timer';
}

export function outlineOf(columns: readonly Columns[]): object {
  const families = columns.map(({ seriesList: { key, definition, tagKeys }, seriesIds }) => {
    const { kind, description, unit, monotonic, merge, operation, buckets } = definition;
    const rows = { births: seriesIds.length > 0, series: tagKeys.map(decodeTags) };
    return { key, kind, description, unit, monotonic, merge, operation, buckets, ...rows };
  });
  return { families };
}

function isRising<T>(values: readonly T[]): boolean {
  return values.every((value, index) => index === 0 || value > values[index - 1]!);
}

function tagKey(field: Field): string {
  const tags = field.pairs();
  field.must(isRising(['', ...tags.map(([name]) => name)]), 'in order of name');
  return encodeTags(tags);
}

function definitionOf(field: Field): MetricDefinition {
  const kind = field.at('kind').choice(METRIC_KINDS);
  const buckets = field.at('buckets').given?.list((bound) => bound.finite());
  field
    .at('buckets')
    .must(!buckets || (isDistributed(kind) && isRising(buckets)), "a histogram's rising bounds");

  return {
    kind,
    buckets,
    description: field.at('description').given?.text(),
    unit: field.at('unit').given?.text(),
    monotonic: kind === 'counter' ? field.at('monotonic').given?.choice([true, false]) : undefined,
    merge: field.at('merge').given?.choice(GAUGE_MERGES),
    operation: field.at('operation').given?.choice(ACCUMULATOR_OPERATIONS),
  };
}

function family(field: Field): FamilyOutline {
  const key = field.at('key').text();
  const definition = definitionOf(field);
  const tagKeys = field.at('series').list(tagKey);

  field.at('key').must(key !== '', 'a name');
  field.at('series').must(tagKeys.length > 0 && isRising(tagKeys), 'a list in order of tags');
  return {
    seriesList: { key, definition, tagKeys },
    hasSeriesIds: field.at('births').choice([true, false]),
  };
}

export function parseOutline(text: string): readonly FamilyOutline[] {
  const field = Field.parse(text, 'outline').at('families');
  const families = field.list(family);

  const ids = new Set(
    families.map(({ seriesList }) => familyId(seriesList.key, seriesList.definition)),
  );
  field.must(ids.size === families.length, 'free of repeats');

  const keys = new Set(families.map(({ seriesList }) => seriesList.key));
  field.must(isRising([...keys]), 'in order of key');
  return families;
}
