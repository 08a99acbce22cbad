import { checkOptions } from '../base/checks.js';
import { NANOS_PER_SECOND } from '../base/units.js';
import { checkPercentiles } from '../formats/attributes.js';
import type { Name } from '../names/metric-name.js';
import { hasDistribution } from '../snapshot/codec/outline.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { renderHdrLog } from './hdr-log.js';
import { renderHtml } from './html.js';
import {
  DEFAULT_PERCENTILES,
  type Figures,
  figuresOf,
  type SeriesSummary,
  summarize,
} from './summary.js';
import { summaryLines } from './table.js';
import type { Interval, Timeline } from './timeline.js';

export interface TableOptions {
  /** Each from 0 to 1. By default 0.5, 0.9, 0.99, 0.999 and 0.9999. */
  readonly percentiles?: readonly number[];
}

export interface RunIntervalJson {
  /** Seconds since the run began. */
  readonly start: number;
  readonly seconds: number;
  /** Only the series that recorded something in it. */
  readonly series: (Figures & { readonly name: string })[];
}

export interface RunJson {
  /** Milliseconds since the epoch, by the registry's clock. */
  readonly startTime: number;
  readonly seconds: number;
  readonly series: SeriesSummary[];
  readonly intervals: RunIntervalJson[];
}

function intervalJson({ start, end, changes }: Interval): RunIntervalJson {
  const seconds = (end - start) / NANOS_PER_SECOND;

  const series = Array.from(changes, ([one, change]) => {
    const distribution = hasDistribution(one.definition.kind)
      ? one.distributionOf(change)
      : undefined;
    const figures = figuresOf(change, change.count / seconds, distribution, DEFAULT_PERCENTILES);
    return { name: one.name, ...figures };
  });
  return { start: start / NANOS_PER_SECOND, seconds, series };
}

/** What a run measured. It never changes. */
export class RunResult {
  /** Of the whole run, however long, whatever the sketches' windows. */
  readonly snapshot: RegistrySnapshot;

  readonly #timeline: Timeline;
  readonly #startTime: number;
  readonly #seconds: number;

  /** @internal */
  constructor(snapshot: RegistrySnapshot, timeline: Timeline, startTime: number) {
    this.snapshot = snapshot;
    this.#timeline = timeline;
    this.#startTime = startTime;
    this.#seconds = timeline.end / NANOS_PER_SECOND;
  }

  /** A line for each series but the gauges: count, rate, mean, percentiles and maximum. */
  toTable(options: TableOptions = {}): string {
    const { percentiles = DEFAULT_PERCENTILES } = checkOptions('toTable', options, ['percentiles']);
    const checked = checkPercentiles(percentiles);
    return summaryLines(summarize(this.snapshot, checked, this.#seconds), checked).join('\n');
  }

  /** The table as plain data, and the same for each interval. */
  toJSON(): RunJson {
    return {
      startTime: this.#startTime,
      seconds: this.#seconds,
      series: summarize(this.snapshot, DEFAULT_PERCENTILES, this.#seconds),
      intervals: Array.from(this.#timeline, intervalJson),
    };
  }

  /** One histogram or timer as an HdrHistogram interval log. It needs `hdr-histogram-js`. */
  toHdrLog(name: Name): Promise<string> {
    return renderHdrLog(this.snapshot, name, this.#timeline, this.#startTime);
  }

  /** One page that needs no network: the table, the percentile curve, and the timeline. */
  toHtml(): Promise<string> {
    return renderHtml(this.snapshot, this.#timeline, this.#startTime);
  }
}
