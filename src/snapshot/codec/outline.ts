// The part of a serialised snapshot that says which series it has. It is JSON, and stays the same
// from one snapshot to the next while no series comes or goes.

import { familyId } from '../../catalog/definitions/reconcile.js';
import { TAG_TYPES } from '../../catalog/definitions/tag-types.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import {
  METRIC_KINDS,
  type MetricDefinition,
  type MetricKind,
  type Percentiles,
} from '../../engine/definition.js';
import { ACCUMULATOR_OPERATIONS } from '../../metrics/accumulator.js';
import { GAUGE_MERGES } from '../../metrics/gauge-values.js';
import { decodeTags, encodeTags } from '../../names/tags.js';
import type { Columns } from '../columns.js';
import { JsonField } from './json-field.js';

/** In the columns, a value that can have several forms begins with one of these. */
export const FORM = { none: 0, number: 1, json: 2, sketch: 3, sample: 4, weighted: 5 } as const;

export interface FamilyOutline {
  readonly seriesList: SeriesList;
  readonly hasSeriesIds: boolean;
}

export function hasDistribution(kind: MetricKind): boolean {
  return kind === 'histogram' || kind === 'timer';
}

export function hasRates(kind: MetricKind): boolean {
  return kind === 'meter' || kind === 'timer';
}

export function familyOutlineOf({ seriesList, seriesIds }: Columns): FamilyOutline {
  return { seriesList, hasSeriesIds: seriesIds.length > 0 };
}

/** The members that came after the format's first release, whose readers pass over them. */
function additionsTo(definition: MetricDefinition): Partial<MetricDefinition> {
  const { processMerge, tagTypes, scope, details, exportName, verbatim, quantiles, runtime } =
    definition;
  const { classicOnly, percentiles, extremes } = definition;
  return {
    extremes,
    classicOnly,
    percentiles,
    processMerge,
    tagTypes,
    scope,
    details,
    exportName,
    verbatim,
    quantiles,
    runtime,
  };
}

function readAdditions(field: JsonField): Partial<MetricDefinition> {
  const text = (from: JsonField, name: string): string | undefined =>
    from.at(name).optional?.string();
  const types = field.at('tagTypes').optional;
  const scope = field.at('scope').optional;
  const exportName = text(field, 'exportName');
  field.at('exportName').check(exportName !== '', 'a name');

  return {
    processMerge: field
      .at('processMerge')
      .optional?.choice([...GAUGE_MERGES, 'first', 'omit'] as const),
    tagTypes:
      types &&
      Object.fromEntries(
        Object.keys(types.raw ?? {}).map((name) => [
          name,
          types.at(name).list((type) => type.choice(TAG_TYPES)),
        ]),
      ),
    scope: scope && {
      name: scope.at('name').string(),
      version: text(scope, 'version'),
      schemaUrl: text(scope, 'schemaUrl'),
    },
    details: field.at('details').raw,
    exportName,
    verbatim: field.at('verbatim').optional?.choice([true, false]),
    quantiles: field.at('quantiles').optional?.list((quantile) => quantile.finite()),
    runtime: field.at('runtime').optional?.choice([true, false]),
  };
}

/** The format's word for series ids is `births`. */
export function encodeOutline(outline: readonly FamilyOutline[]): Buffer {
  const families = outline.map(({ seriesList: { key, definition, tagKeys }, hasSeriesIds }) => {
    const { kind, description, unit, monotonic, operation, buckets } = definition;
    const merge = GAUGE_MERGES.find((one) => one === (definition.processMerge ?? definition.merge));

    const rows = { births: hasSeriesIds, series: tagKeys.map(decodeTags) };
    return {
      key,
      kind,
      description,
      unit,
      monotonic,
      merge,
      operation,
      buckets,
      ...additionsTo(definition),
      ...rows,
    };
  });
  return Buffer.from(JSON.stringify({ families }));
}

function isRising<T>(values: readonly T[]): boolean {
  return values.every((value, index) => index === 0 || value > values[index - 1]!);
}

function readTagKey(field: JsonField): string {
  const tags = field.pairs();
  field.check(isRising(['', ...tags.map(([name]) => name)]), 'in order of name');
  return encodeTags(tags);
}

function readPercentiles(field: JsonField): Percentiles {
  const quantiles = field.at('quantiles').list((quantile) => quantile.finite(0, 1));
  field.at('quantiles').check(isRising(quantiles), 'in rising order');
  return { quantiles, without: field.at('without').list((name) => name.string()) };
}

function readDefinition(field: JsonField): MetricDefinition {
  const kind = field.at('kind').choice(METRIC_KINDS);
  const buckets = field.at('buckets').optional?.list((bound) => bound.finite());
  field
    .at('buckets')
    .check(!buckets || (hasDistribution(kind) && isRising(buckets)), "a histogram's rising bounds");

  const percentiles = buckets && field.at('percentiles').optional;
  return {
    kind,
    buckets,
    description: field.at('description').optional?.string(),
    unit: field.at('unit').optional?.string(),
    monotonic:
      kind === 'counter' ? field.at('monotonic').optional?.choice([true, false]) : undefined,
    merge: field.at('merge').optional?.choice(GAUGE_MERGES),
    operation: field.at('operation').optional?.choice(ACCUMULATOR_OPERATIONS),
    ...readAdditions(field),
    classicOnly: field.at('classicOnly').optional?.choice([true] as const),
    extremes:
      kind === 'histogram' ? field.at('extremes').optional?.choice([true] as const) : undefined,
    percentiles: percentiles && readPercentiles(percentiles),
  };
}

function readFamily(field: JsonField): FamilyOutline {
  const key = field.at('key').string();
  const definition = readDefinition(field);
  const tagKeys = field.at('series').list(readTagKey);

  field.at('key').check(key !== '', 'a name');
  field.at('series').check(tagKeys.length > 0 && isRising(tagKeys), 'a list in order of tags');
  return {
    seriesList: { key, definition, tagKeys },
    hasSeriesIds: field.at('births').choice([true, false]),
  };
}

export function parseOutline(text: string): readonly FamilyOutline[] {
  const field = JsonField.parse(text, 'outline').at('families');
  const families = field.list(readFamily);

  const ids = new Set(
    families.map(({ seriesList }) => familyId(seriesList.key, seriesList.definition)),
  );
  field.check(ids.size === families.length, 'free of repeats');

  const keys = new Set(families.map(({ seriesList }) => seriesList.key));
  field.check(isRising([...keys]), 'in order of key');
  return families;
}
