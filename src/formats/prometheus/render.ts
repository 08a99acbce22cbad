import { checkBoolean, checkChoice, checkOptions } from '../../base/checks.js';
import type { Steps } from '../../base/steps.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { NumberPool } from '../../engine/number-pool.js';
import { snapshotOf, type SnapshotSource } from '../../snapshot/snapshot.js';
import { checkMaxBuckets, checkScale, snapshotWithSketches } from '../exponential-buckets.js';
import { runScrape, type ScrapeBody } from '../scrape.js';
import { withPercentiles } from './percentiles.js';
import { writeProtobuf } from './protobuf.js';
import { withScopesJoined } from './scopes.js';
import { writeText } from './text.js';

/** The `Content-Type` to serve each format with. */
export const CONTENT_TYPES = Object.freeze({
  text: 'text/plain; version=0.0.4; charset=utf-8',
  openmetrics: 'application/openmetrics-text; version=1.0.0; charset=utf-8',
  protobuf:
    'application/vnd.google.protobuf; proto=io.prometheus.client.MetricFamily; encoding=delimited',
});

export type PrometheusFormat = keyof typeof CONTENT_TYPES;

export interface PrometheusOptions {
  /** `'text'` by default. */
  readonly format?: PrometheusFormat;
  /** Whether sketches become native histograms, which only protobuf carries. True by default. */
  readonly nativeHistograms?: boolean;
  /** A native histogram has 2^scale buckets in each power of two. From -4 to 6, the default. */
  readonly scale?: number;
  /** A native histogram that would have more buckets gets a lower scale. No limit by default. */
  readonly maxBuckets?: number;
}

const FORMATS = Object.keys(CONTENT_TYPES) as PrometheusFormat[];

const OPTIONS = ['format', 'nativeHistograms', 'scale', 'maxBuckets'];

export function* writePrometheus(
  source: SnapshotSource,
  options: PrometheusOptions,
  pool: NumberPool,
): Steps<Buffer> {
  checkOptions('renderPrometheus', options, OPTIONS);
  const { format = 'text', nativeHistograms = true } = options;
  checkChoice('format', format, FORMATS);
  checkBoolean('nativeHistograms', nativeHistograms);
  const resolution = {
    scale: checkScale(options.scale),
    maxBuckets: options.maxBuckets === undefined ? Infinity : checkMaxBuckets(options.maxBuckets),
  };

  const needs = {
    rates: false,
    lifetimeBuckets: false,
    distributions: ({ buckets, percentiles }: MetricDefinition) => !buckets || !!percentiles,
    exemplars: format !== 'text',
    pool,
  };

  const isNative = format === 'protobuf' && nativeHistograms;
  const snapshot = yield* (isNative ? snapshotWithSketches : snapshotOf)(source, needs);
  const columns = yield* withPercentiles(yield* withScopesJoined(snapshot.columns));

  if (format === 'protobuf') {
    return yield* writeProtobuf(columns, isNative ? resolution : undefined);
  }
  return yield* writeText(columns, format === 'openmetrics');
}

/**
 * The body of a scrape. The work is done in slices, between which the event loop turns.
 *
 * @example
 * response.setHeader('Content-Type', CONTENT_TYPES.text);
 * response.end(await renderPrometheus(metrics));
 */
export function renderPrometheus(
  source: SnapshotSource,
  options: PrometheusOptions = {},
): Promise<ScrapeBody> {
  return runScrape((pool) => writePrometheus(source, options, pool));
}
