import type { MetricsError } from '../base/errors.js';
import { runInSlices, type Steps } from '../base/steps.js';
import type { MetricDefinition } from '../engine/definition.js';
import { checkPercentiles, QUANTILES } from '../formats/attributes.js';
import { detailsOf, isLevel } from '../formats/opentelemetry/details.js';
import { DEFAULT_BOUNDS } from '../formats/opentelemetry/explicit-buckets.js';
import type { Temporality } from '../formats/opentelemetry/intervals.js';
import { OtlpEncoder, type OtlpRequest } from '../formats/opentelemetry/otlp.js';
import { Reading } from '../formats/opentelemetry/reading.js';
import type { Report } from '../formats/reports/report.js';
import { SKETCH_SCALE } from '../metrics/snapshots/sketch-snapshot.js';
import type { MetricFilter } from '../snapshot/filter.js';
import type { RegistrySnapshot, SnapshotSource, Snapshotter } from '../snapshot/snapshot.js';
import { type OtlpReporterOptions, type OtlpSettings, otlpSettings } from './otlp-options.js';
import { ScheduledReporter } from './scheduled-reporter.js';
import { OtlpHttp } from './transports/otlp-http.js';

/** These say that one request is at fault, and the receiver may well take the others. */
const STATUSES_OF_ONE_REQUEST: readonly unknown[] = [400, 413];

function temporalityOf({ temporality }: OtlpSettings, definition: MetricDefinition): Temporality {
  if (temporality === 'cumulative' || isLevel(definition)) return 'cumulative';

  const isObserved = detailsOf(definition).type === 'OBSERVABLE_COUNTER';
  return temporality === 'lowmemory' && isObserved ? 'cumulative' : 'delta';
}

function statusOf(error: unknown): unknown {
  return ((error as Error).cause as { status?: number } | undefined)?.status;
}

/**
 * Sends to an OpenTelemetry collector or a vendor, as OTLP in protobuf over HTTP. It needs no SDK.
 *
 * @example
 * new OtlpReporter(metrics, { resource: { 'service.name': 'shop' } }).start('1m');
 */
export class OtlpReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'otlp';
  /** @internal */
  static override readonly optionNames = [
    ...['filter', 'prefix', 'percentiles', 'onError', 'name'],
    ...['url', 'headers', 'resource', 'temporality', 'histograms', 'maxBuckets'],
    ...['compression', 'timeout'],
  ];

  /** @internal Whether a report builds on the one before. */
  readonly sendsDeltas: boolean;

  readonly #http: OtlpHttp;
  readonly #reading: Reading;
  readonly #encoder: OtlpEncoder;
  #lastTick = -Infinity;

  constructor(source: Snapshotter, options: OtlpReporterOptions = {}) {
    super(source, options);

    const settings = otlpSettings(options);
    const { histograms, maxBuckets } = settings;
    const { prefix, percentiles = QUANTILES } = options;

    this.sendsDeltas = settings.temporality !== 'cumulative';
    this.#http = new OtlpHttp(settings);
    this.#encoder = new OtlpEncoder(settings.resource);
    this.#reading = new Reading(
      {
        temporalityOf: (definition) => temporalityOf(settings, definition),
        isExponential: ({ buckets }) => (histograms ? histograms === 'exponential' : !buckets),
        explicitBounds: DEFAULT_BOUNDS,
        quantiles: checkPercentiles(percentiles),
        scale: SKETCH_SCALE,
        maxBuckets,
        prefix: prefix?.replace(/\.$/, ''),
      },
      true,
    );
  }

  /** @internal */
  protected override captureForReport(
    source: SnapshotSource,
    filter?: MetricFilter,
  ): Steps<RegistrySnapshot> {
    return this.#reading.capture(source, filter);
  }

  /** @internal Delivers one request. It resolves to an error if some of its points were refused. */
  protected post(body: Buffer): Promise<MetricsError | undefined> {
    return this.#http.send(body);
  }

  protected async send(report: Report): Promise<void> {
    // A service's snapshot can arrive after a later one, and its lower totals would look like a restart.
    const { tick } = report.snapshot.data;
    if (tick < this.#lastTick) return;
    this.#lastTick = tick;

    const failures: unknown[] = [];
    for (const request of await runInSlices(this.#encode(report.snapshot))) {
      if (failures.some((failure) => !STATUSES_OF_ONE_REQUEST.includes(statusOf(failure)))) {
        request.carry();
        continue;
      }

      try {
        const rejection = await this.post(request.body);
        if (rejection) report.omissions.push(rejection);
      } catch (error) {
        failures.push(error);
        request.carry();
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  *#encode(snapshot: RegistrySnapshot): Steps<OtlpRequest[]> {
    return yield* this.#encoder.encode(yield* this.#reading.collect(snapshot));
  }
}
