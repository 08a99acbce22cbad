// Reads what serialize.ts writes. A checksum shows damage but not a faulty writer, so every part is
// checked as well: whatever comes out of here can be rendered and merged.

import type { Extremes } from '../../engine/extremes.js';
import type { Rates } from '../../engine/merge.js';
import type { Exemplar } from '../../metrics/exemplars.js';
import type { GaugeReading } from '../../metrics/gauge-values.js';
import { sketchScale } from '../../metrics/resolve-definition.js';
import { UniformSnapshot, WeightedSnapshot } from '../../metrics/snapshots/sample-snapshots.js';
import { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { type Columns, columnsOf, type SnapshotData } from '../columns.js';
import { BodyReader } from './body-reader.js';
import { bodyOf } from './frame.js';
import { JsonField } from './json-field.js';
import { type FamilyOutline, FORM, hasRates, hasDistribution, parseOutline } from './outline.js';

/** The furthest from the epoch that a Date can be. */
const MOST_MILLIS = 8.64e15;

const NO_EXEMPLARS: readonly Exemplar[] = [];

function readGauge(body: BodyReader): GaugeReading {
  const form = body.varint();
  if (form === FORM.number) return { value: body.double() };
  body.check(form === FORM.json, 'a gauge');

  const field = JsonField.parse(body.string(), 'gauge');
  const error = field.at('error').optional?.string();
  return error === undefined ? { value: field.at('value').raw ?? null } : { value: null, error };
}

function readRates(body: BodyReader): Rates {
  return { mean: body.double(), m1: body.double(), m5: body.double(), m15: body.double() };
}

function readSketch(body: BodyReader, scale: number, extremes?: Extremes[]): Snapshot {
  const pairs = body.sketch();
  const min = body.double();
  const max = body.double();
  const mean = body.double();
  const variance = body.double();

  extremes?.push({ min, max });
  body.check(!(variance < 0), 'the moments of a distribution');
  return new SketchSnapshot(pairs, scale, { min, max, mean, variance });
}

/** With `extremes`, it must be a sketch, and its minimum and maximum are added to those. */
function readDistribution(body: BodyReader, scale: number, extremes?: Extremes[]): Snapshot {
  const form = body.varint();
  if (form === FORM.sketch) return readSketch(body, scale, extremes);
  body.check(!extremes, 'a sketch');
  body.check(form === FORM.sample || form === FORM.weighted, 'a distribution');

  const values = body.list(body.varint(), () => body.double());
  if (form === FORM.sample) return new UniformSnapshot(values);

  const weights = body.list(values.length, () => body.finite(0, 1));
  body.check(values.length === 0 || weights.some((weight) => weight > 0), 'a weight above 0');
  return new WeightedSnapshot(values, weights);
}

function readLifetimeBuckets(body: BodyReader, isWanted: boolean): Float64Array | undefined {
  const form = body.varint();
  body.check(form === FORM.none || form === FORM.sketch, 'a sketch or none');
  if (form === FORM.none) return undefined;
  if (isWanted) return body.sketch();

  body.skipSketch();
  return undefined;
}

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

function readFamily(
  body: BodyReader,
  { seriesList, hasSeriesIds }: FamilyOutline,
  lifetimeBuckets: boolean,
): Columns {
  const { kind, buckets } = seriesList.definition;
  const distributed = hasDistribution(kind);
  const scale = sketchScale(kind);
  const extremes = seriesList.definition.extremes && [];
  const count = (): number => body.finite(0);

  const column = <T>(wanted: boolean, read: () => T): T[] | undefined =>
    wanted ? body.list(seriesList.tagKeys.length, read) : undefined;

  // In the order in which they are written.
  return columnsOf(seriesList, {
    seriesIds: column(hasSeriesIds, () => body.finite()),
    gauges: column(kind === 'gauge', () => readGauge(body)),
    counts: column(kind !== 'gauge', distributed ? count : () => body.double()),
    sums: column(distributed, () => body.double()),
    rates: column(hasRates(kind), () => readRates(body)),
    buckets: column(buckets !== undefined, () => body.list(buckets!.length + 1, count)),
    distributions: column(distributed, () => readDistribution(body, scale, extremes)),
    extremes,
    lifetimeBuckets: column(distributed, () => readLifetimeBuckets(body, lifetimeBuckets)),
    exemplars: column(kind !== 'gauge', () => readExemplars(body)),
  });
}

interface ReadOptions {
  /** A caller that reads the same series again and again can remember what this gave. */
  readonly readOutline?: typeof parseOutline;
  /** False leaves out the lifetime sketches, which are the largest part and seldom shown. */
  readonly lifetimeBuckets?: boolean;
}

export function deserialize(bytes: Uint8Array, options: ReadOptions = {}): SnapshotData {
  const { readOutline = parseOutline, lifetimeBuckets = true } = options;
  const body = new BodyReader(bodyOf(bytes));
  const outline = readOutline(body.string());
  const time = body.finite(-MOST_MILLIS, MOST_MILLIS);
  const tick = body.finite();

  const columns = outline.map((one) => readFamily(body, one, lifetimeBuckets));
  body.check(body.isAtEnd, 'the end of the body');
  return { columns, time, tick };
}
