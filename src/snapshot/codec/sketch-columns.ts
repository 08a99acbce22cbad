// Reads the two columns that hold sketches: distributions and lifetime buckets.

import type { Extremes } from '../../engine/extremes.js';
import type { Moments } from '../../engine/merge.js';
import { UniformSnapshot, WeightedSnapshot } from '../../metrics/snapshots/sample-snapshots.js';
import { SketchSnapshot } from '../../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import type { Column } from '../packed-column.js';
import type { BodyReader } from './body-reader.js';
import { DOUBLE_BYTES } from './body-writer.js';
import { EncodedColumn } from './encoded-column.js';
import { FORM } from './outline.js';

export function readMoments(body: BodyReader): Moments {
  return { min: body.double(), max: body.double(), mean: body.double(), variance: body.double() };
}

function readDistribution(body: BodyReader, scale: number): Snapshot {
  const form = body.varint();
  if (form === FORM.sketch) return new SketchSnapshot(body.sketch(), scale, readMoments(body));

  const values = body.doubles(body.varint());
  if (form === FORM.sample) return new UniformSnapshot(values);

  const weights = body.list(values.length, () => body.finite(0, 1));
  body.check(values.length === 0 || weights.some((weight) => weight > 0), 'a weight above 0');
  return new WeightedSnapshot(values, weights);
}

/** Gives how many values it has, if it is a sample. */
function skipDistribution(body: BodyReader, extremes: Extremes[] | undefined): number {
  const form = body.varint();
  if (form === FORM.sketch) {
    body.skipSketch();
    const { min, max, variance } = readMoments(body);
    body.check(!(variance < 0), 'the moments of a distribution');
    extremes?.push({ min, max });
    return 0;
  }

  body.check(!extremes, 'a sketch');
  body.check(form === FORM.sample || form === FORM.weighted, 'a distribution');
  const size = body.varint();
  body.skip(DOUBLE_BYTES * (form === FORM.weighted ? 2 * size : size));
  return size;
}

/** With `extremes`, each must be a sketch, and its minimum and maximum are added to those. */
export function readDistributions(
  body: BodyReader,
  rows: number,
  scale: number,
  extremes: Extremes[] | undefined,
): Column<Snapshot> {
  const start = body.offset;
  let sampledValues = 0;
  const column = new EncodedColumn(body, rows, {
    skip: () => void (sampledValues += skipDistribution(body, extremes)),
    read: () => readDistribution(body, scale),
  });
  if (sampledValues === 0) return column;

  // A sample is sorted and checked as it is read, so that is done once, and now.
  body.seek(start);
  return body.list(rows, () => readDistribution(body, scale));
}

/** As in a registry's snapshot, the column is an array if any row has none. */
export function readLifetimeBuckets(
  body: BodyReader,
  rows: number,
): Column<Float64Array | undefined> {
  const start = body.offset;
  const read = (): Float64Array | undefined =>
    body.varint() === FORM.none ? undefined : body.sketch();

  let absent = 0;
  const skip = (): void => {
    const form = body.varint();
    body.check(form === FORM.none || form === FORM.sketch, 'a sketch or none');
    if (form === FORM.sketch) body.skipSketch();
    else absent++;
  };

  const column = new EncodedColumn(body, rows, { skip, read });
  if (absent === 0) return column;

  body.seek(start);
  return body.list(rows, read);
}
