// The part of a serialised snapshot that says which series it has. It is JSON, and stays the same
// from one snapshot to the next while no series comes or goes.

import { type Definition, familyId } from '../../catalog/definition.js';
import type { Shape } from '../../catalog/key-node.js';
import { ACCUMULATOR_OPERATIONS } from '../../metrics/accumulator.js';
import { METRIC_KINDS, type MetricKind } from '../../metrics/blueprint.js';
import { GAUGE_MERGES } from '../../metrics/gauge-shares.js';
import { decodeTags, encodeTags } from '../../names/tags.js';
import type { Columns } from '../columns.js';
import { Field } from './field.js';

/** What the outline does not settle: a value that has several forms begins with one of these. */
export const FORM = { none: 0, number: 1, json: 2, sketch: 3, sample: 4, weighted: 5 } as const;

export interface FamilyOutline {
  readonly shape: Shape;
  readonly hasBirths: boolean;
}

export function isDistributed(kind: MetricKind): boolean {
  return kind === 'histogram' || kind === 'timer';
}

export function hasRates(kind: MetricKind): boolean {
  return kind === 'meter' || kind === 'timer';
}

export function outlineOf(columns: readonly Columns[]): object {
  const families = columns.map(({ shape: { key, definition, tagKeys }, births }) => {
    const { kind, description, unit, monotonic, merge, operation, buckets } = definition;
    const rows = { births: births.length > 0, series: tagKeys.map(decodeTags) };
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

function definitionOf(field: Field): Definition {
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
    shape: { key, definition, tagKeys },
    hasBirths: field.at('births').choice([true, false]),
  };
}

export function parseOutline(text: string): readonly FamilyOutline[] {
  const field = Field.parse(text, 'outline').at('families');
  const families = field.list(family);

  const ids = new Set(families.map(({ shape }) => familyId(shape.key, shape.definition)));
  field.must(ids.size === families.length, 'free of repeats');

  const keys = new Set(families.map(({ shape }) => shape.key));
  field.must(isRising([...keys]), 'in order of key');
  return families;
}
