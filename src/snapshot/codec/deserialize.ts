// Reads what serialize.ts writes. A checksum shows damage but not a faulty writer, so every part is
// checked as well: whatever comes out of here can be rendered and merged.

import type { Rates } from '../../engine/merge.js';
import type { Exemplar } from '../../metrics/exemplars.js';
import type { GaugeReading } from '../../metrics/gauge-values.js';
import { sketchScale } from '../../metrics/resolve-definition.js';
import { type Columns, columnsOf, type SnapshotData } from '../columns.js';
import { BodyReader } from './body-reader.js';
import { DOUBLE_BYTES } from './body-writer.js';
import { EncodedColumn, type EntryFormat } from './encoded-column.js';
import { bodyOf } from './frame.js';
import { JsonField } from './json-field.js';
import { type FamilyOutline, FORM, hasRates, hasDistribution, parseOutline } from './outline.js';
import { readDistributions, readLifetimeBuckets } from './sketch-columns.js';

/** The furthest from the epoch that a Date can be. */
const MOST_MILLIS = 8.64e15;

const NO_EXEMPLARS: readonly Exemplar[] = [];

function readGauge(body: BodyReader): GaugeReading {
  const form = body.varint();
  if (form === FORM.number) return { value: body.double() };
  body.check(form === FORM.json, 'a gauge');

  const field = JsonField.parse(body.string(), 'gauge');
  const error = field.at('error').optional?.string();
  return error === undefined
    ? { value: field.at('value').writable() ?? null }
    : { value: null, error };
}

const RATES: EntryFormat<Rates> = {
  skip: (body) => body.skip(4 * DOUBLE_BYTES),
  read: (body) => ({
    mean: body.double(),
    m1: body.double(),
    m5: body.double(),
    m15: body.double(),
  }),
};

function readExemplars(body: BodyReader): readonly Exemplar[] {
  const form = body.varint();
  if (form === FORM.none) return NO_EXEMPLARS;
  body.check(form === FORM.json, 'exemplars or none');

  return JsonField.parse(body.string(), 'list of exemplars').list((field) => ({
    pairs: field.at('pairs').pairs(),
    value: field.at('value').finite(),
    time: field.at('time').finite(0, MOST_MILLIS),
  }));
}

function readExemplarColumn(body: BodyReader, rows: number): (readonly Exemplar[])[] {
  if (body.skipZeros(rows)) return new Array<readonly Exemplar[]>(rows).fill(NO_EXEMPLARS);
  return body.list(rows, () => readExemplars(body));
}

function readFamily(body: BodyReader, { seriesList, hasSeriesIds }: FamilyOutline): Columns {
  const { kind, buckets } = seriesList.definition;
  const rows = seriesList.tagKeys.length;
  const distributed = hasDistribution(kind);
  const extremes = seriesList.definition.extremes && [];
  const counts = (length: number): number[] => body.list(length, () => body.finite(0));

  // In the order in which they are written.
  const columns: { -readonly [Name in keyof Columns]?: Columns[Name] } = { extremes };
  if (hasSeriesIds) columns.seriesIds = body.list(rows, () => body.finite());
  if (kind === 'gauge') columns.gauges = body.list(rows, () => readGauge(body));
  else columns.counts = distributed ? counts(rows) : body.doubles(rows);

  if (distributed) columns.sums = body.doubles(rows);
  if (hasRates(kind)) columns.rates = new EncodedColumn(body, rows, RATES);
  if (buckets) columns.buckets = body.list(rows, () => counts(buckets.length + 1));
  if (distributed) {
    columns.distributions = readDistributions(body, rows, sketchScale(kind), extremes);
    columns.lifetimeBuckets = readLifetimeBuckets(body, rows);
  }
  if (kind !== 'gauge') columns.exemplars = readExemplarColumn(body, rows);
  return columnsOf(seriesList, columns);
}

/** All that follows the outline. Some columns stay in the bytes, which must therefore not change. */
export function readValues(body: BodyReader, outline: readonly FamilyOutline[]): SnapshotData {
  const time = body.finite(-MOST_MILLIS, MOST_MILLIS);
  const tick = body.finite();

  const columns = outline.map((family) => readFamily(body, family));
  body.check(body.isAtEnd, 'the end of the body');
  return { columns, time, tick };
}

export function deserialize(bytes: Uint8Array): SnapshotData {
  const body = new BodyReader(Buffer.from(bodyOf(bytes)));
  return readValues(body, parseOutline(body.string()));
}
