// Gathers the samples of a Prometheus scrape, in whichever format, into a reading.

import type { Series } from '../admin/top/series.js';
import { MetricsError } from '../base/errors.js';
import { systemDate, systemTick } from '../base/time.js';
import type { MetricDefinition } from '../engine/definition.js';
import { EMPTY_SNAPSHOT } from '../metrics/snapshots/read.js';
import { compareText, encodeTags, overlay } from '../names/tags.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { RegistrySnapshot } from '../snapshot/snapshot.js';
import { type Reading, seriesOfSnapshot } from './series.js';

type FamilyType = 'counter' | 'gauge' | 'histogram' | 'summary';

/** The samples of one series. A number that the scrape did not have is NaN. */
interface Samples {
  readonly key: string;
  readonly type: FamilyType;
  readonly tagKey: string;
  /** Or a histogram's or a summary's count. */
  value: number;
  sum: number;
  /** A histogram's cumulative counts by bound, or a summary's values by quantile. */
  readonly points: Map<number, number>;
}

const MOST_SERIES = 1_000_000;

export function unreadable(problem: string): MetricsError {
  return new MetricsError('SHARDMETER_IO', problem);
}

function boundsOf({ type, points }: Samples): number[] {
  if (type !== 'histogram') return [];
  return [...points.keys()].filter(Number.isFinite).sort((a, b) => a - b);
}

/** OpenMetrics lets a histogram leave its count to the last bucket. */
function countOf({ value, points }: Samples): number {
  return Number.isNaN(value) ? (points.get(Infinity) ?? NaN) : value;
}

/** The series have one key, one type and the same bounds. */
function columnsFor(rows: readonly Samples[]): Columns {
  const { key, type } = rows[0]!;
  const tagKeys = rows.map(({ tagKey }) => tagKey);
  const make = (definition: MetricDefinition, values: Partial<Columns>): Columns =>
    columnsOf({ key, definition, tagKeys }, values);

  if (type === 'gauge') {
    return make({ kind: type }, { gauges: rows.map(({ value }) => ({ value })) });
  }

  const counts = rows.map(countOf);
  if (type === 'counter') return make({ kind: type, monotonic: true }, { counts });

  const totals = {
    counts,
    sums: rows.map(({ sum }) => sum),
    distributions: rows.map(() => EMPTY_SNAPSHOT),
  };
  if (type === 'summary' && rows.some(({ points }) => points.size > 0)) {
    return make({ kind: 'histogram' }, totals);
  }

  const bounds = boundsOf(rows[0]!);
  const buckets = rows.map(({ points }, row) => {
    const cumulative = [...bounds.map((bound) => points.get(bound)!), counts[row]!];
    return cumulative.map((count, at) => count - (cumulative[at - 1] ?? 0));
  });
  return make({ kind: 'histogram', buckets: bounds }, { ...totals, buckets });
}

/** A snapshot has no place for quantiles that were worked out elsewhere. */
function withQuantiles(series: Series, { type, points }: Samples): Series {
  if (type !== 'summary') return series;

  const at = (quantile: number): number | undefined =>
    Number.isFinite(points.get(quantile)) ? points.get(quantile) : undefined;
  return { ...series, p50: at(0.5), p95: at(0.95), p99: at(0.99), max: at(1) };
}

export class ScrapedSeries {
  readonly #all = new Map<string, Samples>();

  /** Makes the series if this is its first sample. */
  get(key: string, type: FamilyType, labels: ReadonlyMap<string, string>): Samples {
    const tagKey = encodeTags(overlay([], [...labels]));
    const id = `${type} ${key.length} ${key}${tagKey}`;

    let samples = this.#all.get(id);
    if (samples) return samples;
    if (key === '') throw unreadable('a metric has no name');
    if (this.#all.size === MOST_SERIES) throw unreadable(`it has over ${MOST_SERIES} series`);

    samples = { key, type, tagKey, value: NaN, sum: NaN, points: new Map() };
    this.#all.set(id, samples);
    return samples;
  }

  reading(): Reading {
    const sorted = [...this.#all.values()].sort(
      (a, b) => compareText(a.key, b.key) || compareText(a.tagKey, b.tagKey),
    );

    // The series of one name may differ in their bounds, which one set of columns cannot hold.
    const groups = new Map<string, Samples[]>();
    for (const samples of sorted) {
      const id = `${samples.type} ${boundsOf(samples).join()} ${samples.key}`;
      if (!groups.get(id)?.push(samples)) groups.set(id, [samples]);
    }

    const columns = Array.from(groups.values(), columnsFor);
    const snapshot = new RegistrySnapshot({ columns, time: systemDate(), tick: systemTick() });
    const rows = [...groups.values()].flat();
    const series = seriesOfSnapshot(snapshot).map((one, row) => withQuantiles(one, rows[row]!));
    return { snapshot, series };
  }
}
