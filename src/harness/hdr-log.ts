// A timeline as an HdrHistogram interval log, which that project's plotters and readers take.

import type * as Hdr from 'hdr-histogram-js';
import { MetricsError, quote } from '../base/errors.js';
import { runInSlices, type Steps } from '../base/steps.js';
import { MILLIS_PER_SECOND, NANOS_PER_MILLI, NANOS_PER_SECOND } from '../base/units.js';
import { printable } from '../formats/reports/readable.js';
import { isSketch } from '../metrics/snapshots/arithmetic.js';
import { SketchSnapshot } from '../metrics/snapshots/sketch-snapshot.js';
import type { Snapshot } from '../metrics/snapshots/snapshot.js';
import type { Name } from '../names/metric-name.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import type { HistogramValue, TimerValue } from '../snapshot/values.js';
import { SKETCH_ERROR } from './summary.js';
import type { Timeline } from './timeline.js';

type Logged = HistogramValue | TimerValue;

/** Its buckets are then ten times as fine as a sketch's, so the two errors stay within 1%. */
const SIGNIFICANT_DIGITS = 3;

async function loadLibrary(): Promise<typeof Hdr> {
  try {
    return await import('hdr-histogram-js');
  } catch (cause) {
    const message = 'toHdrLog() needs the package hdr-histogram-js: npm install hdr-histogram-js';
    throw new MetricsError('SHARDMETER_UNAVAILABLE', message, { cause });
  }
}

function cannotLog({ name }: { readonly name: Name }, reason: string): MetricsError {
  const message = `${quote(String(name))} cannot be an HdrHistogram log: ${reason}`;
  return new MetricsError('SHARDMETER_INVALID_OPTION', message);
}

/** Each bucket in use, as its value and its count. */
function* bucketsOf(distribution: Snapshot): Generator<[value: number, count: number]> {
  if (!isSketch(distribution)) return;

  const { pairs, scale } = distribution;
  const [min, max] = [distribution.getMin(), distribution.getMax()];
  for (let at = 0; at < pairs.length; at += 2) {
    const middle = new SketchSnapshot(pairs.subarray(at, at + 2), scale).getMin();
    yield [Math.min(max, Math.max(min, middle)), pairs[at + 1]!];
  }
}

function findLogged(snapshot: RegistrySnapshot, name: Name): Logged {
  const value = snapshot.get(name);
  if (!value) {
    const message = `The run has no series ${quote(String(name))}. A name needs all its tags, as in snapshot.getNames()`;
    throw new MetricsError('SHARDMETER_NOT_FOUND', message);
  }

  if (!('distribution' in value)) throw cannotLog(value, `it is a ${value.kind}`);
  if (value.count > 0 && value.distribution.size() === 0) {
    throw cannotLog(value, 'only a sketch, the default reservoir, keeps the values of a whole run');
  }

  for (const [one] of bucketsOf(value.distribution)) {
    // The middle of a bucket that holds a whole number is this near to one.
    const isWhole = Math.abs(Math.round(one) - one) <= one * SKETCH_ERROR || value.kind === 'timer';
    if (!(isWhole && one >= 0 && one <= Number.MAX_SAFE_INTEGER)) {
      const sample = Number(one.toPrecision(3));
      throw cannotLog(value, `that takes whole numbers from 0 to 2^53, and this has ${sample}`);
    }
  }
  return value;
}

function* write(
  library: typeof Hdr,
  { name, kind }: Logged,
  timeline: Timeline,
  startTime: number,
): Steps<string> {
  const lines: string[] = [];
  const writer = new library.HistogramLogWriter((line) => lines.push(line.trimEnd()));
  const text = String(name);

  writer.outputComment(`[Logged with shardmeter: ${printable(text)}]`);
  writer.outputLogFormatVersion();
  writer.outputStartTime(startTime);
  writer.outputComment(
    `[BaseTime: ${(startTime / MILLIS_PER_SECOND).toFixed(3)} (seconds since epoch)]`,
  );
  writer.outputLegend();

  const histogram = library.build({
    bitBucketSize: 64,
    numberOfSignificantValueDigits: SIGNIFICANT_DIGITS,
  });

  // By custom, a line shows a latency's maximum in milliseconds.
  const maxUnit = kind === 'timer' ? NANOS_PER_MILLI : 1;

  for (const { start, end, changes } of timeline) {
    histogram.reset();
    for (const [series, change] of changes) {
      if (series.definition.kind !== kind || series.name !== text) continue;
      for (const [value, count] of bucketsOf(series.distributionOf(change))) {
        histogram.recordValueWithCount(Math.round(value), count);
      }
    }

    const [from, to] = [start / NANOS_PER_SECOND, end / NANOS_PER_SECOND];
    writer.outputIntervalHistogram(histogram, from, to, maxUnit);
    yield;
  }
  return `${lines.join('\n')}\n`;
}

export async function renderHdrLog(
  snapshot: RegistrySnapshot,
  name: Name,
  timeline: Timeline,
  startTime: number,
): Promise<string> {
  const logged = findLogged(snapshot, name);
  return runInSlices(write(await loadLibrary(), logged, timeline, startTime));
}
