// The body of format version 1, which docs/snapshots.md describes.

import { portableReading, type GaugeReading } from '../../metrics/gauge-values.js';
import { type Extremes, UNKNOWN_EXTREMES } from '../../engine/extremes.js';
import { isSketch, isWeighted, momentsOf } from '../../metrics/snapshots/arithmetic.js';
import { EMPTY_SNAPSHOT } from '../../metrics/snapshots/read.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { type Columns, columnsOf, type SnapshotData } from '../columns.js';
import { ZERO_RATES } from '../merge/totals.js';
import { BodyWriter } from './body-writer.js';
import { frameOf } from './frame.js';
import { encodeOutline, familyOutlineOf, FORM, hasRates, hasDistribution } from './outline.js';

function writeGauge(body: BodyWriter, reading: GaugeReading): void {
  if (typeof reading.value === 'number') {
    body.varint(FORM.number);
    body.double(reading.value);
    return;
  }

  const { value, error } = portableReading(reading);
  body.varint(FORM.json);
  body.json(error === undefined ? { value } : { error: error.toWellFormed() });
}

const NO_PAIRS = new Float64Array(0);

/** `extremes` go as those of a sketch, if need be of an empty one, where every reader expects them. */
function writeDistribution(body: BodyWriter, snapshot: Snapshot, extremes?: Extremes): void {
  if (isSketch(snapshot) || extremes) {
    const moments = momentsOf(snapshot);
    const { min, max } = extremes ?? moments;
    body.varint(FORM.sketch);
    body.sketch(isSketch(snapshot) ? snapshot.pairs : NO_PAIRS);
    body.doubles([min, max, moments.mean, moments.variance]);
    return;
  }

  // A reservoir of the user's own may give weights that add up to 0, whose shares are not numbers.
  const values = snapshot.getValues();
  const shares = isWeighted(snapshot) ? snapshot.getShares() : undefined;
  const weighted = shares?.every((share) => share >= 0 && share <= 1);

  body.varint(weighted ? FORM.weighted : FORM.sample);
  body.varint(values.length);
  body.doubles(values);
  if (weighted) body.doubles(shares!);
}

/** A snapshot taken for one format lacks the columns that it does not show. They are filled with blanks. */
function withAllColumns(columns: Columns): Columns {
  const { definition, tagKeys } = columns.seriesList;
  const { kind } = definition;
  const filled = <C extends { length: number }, T>(
    column: C,
    wanted: boolean,
    blank: T,
  ): C | T[] => (wanted && column.length === 0 ? tagKeys.map(() => blank) : column);

  return columnsOf(columns.seriesList, {
    ...columns,
    rates: filled(columns.rates, hasRates(kind), ZERO_RATES),
    distributions: filled(columns.distributions, hasDistribution(kind), EMPTY_SNAPSHOT),
    lifetimeBuckets: filled(columns.lifetimeBuckets, hasDistribution(kind), undefined),
    extremes: filled(columns.extremes, definition.extremes ?? false, UNKNOWN_EXTREMES),
    exemplars: filled(columns.exemplars, kind !== 'gauge', []),
  });
}

function writeFamily(body: BodyWriter, columns: Columns): void {
  body.doubles(columns.seriesIds);
  for (const reading of columns.gauges) writeGauge(body, reading);
  body.doubles(columns.counts);
  body.doubles(columns.sums);
  for (const { mean, m1, m5, m15 } of columns.rates) body.doubles([mean, m1, m5, m15]);
  for (const counts of columns.buckets) body.doubles(counts);
  for (let row = 0; row < columns.distributions.length; row++) {
    writeDistribution(body, columns.distributions.at(row)!, columns.extremes[row]);
  }

  for (const pairs of columns.lifetimeBuckets) {
    body.varint(pairs ? FORM.sketch : FORM.none);
    if (pairs) body.sketch(pairs);
  }

  for (const all of columns.exemplars) {
    body.varint(all.length > 0 ? FORM.json : FORM.none);
    if (all.length > 0) body.json(all);
  }
}

/** All that follows the outline. */
export function writeValues(body: BodyWriter, { time, tick, columns }: SnapshotData): void {
  body.doubles([time, tick]);
  for (const family of columns) writeFamily(body, withAllColumns(family));
}

export function serialize(snapshot: SnapshotData): Buffer {
  const outline = encodeOutline(snapshot.columns.map(familyOutlineOf));
  const body = new BodyWriter(outline.length);
  body.encodedJson(outline);
  writeValues(body, snapshot);
  return frameOf(body.written);
}
