// The options of the OTLP reporter, and the standard variables that they default to.

import { checkChoice } from '../base/checks.js';
import { invalidOption, quote } from '../base/errors.js';
import type { Duration } from '../base/units.js';
import { checkMaxBuckets } from '../formats/exponential-buckets.js';
import type { AttributePairs } from '../formats/opentelemetry/attributes.js';
import { DEFAULT_MAX_BUCKETS } from '../formats/opentelemetry/collection.js';
import {
  choiceFromEnvironment,
  fromEnvironment,
  pairsFromEnvironment,
  textFromEnvironment,
} from '../formats/opentelemetry/environment.js';
import { defaultResourceAttributes } from '../formats/opentelemetry/resource.js';
import { timerMillis } from './schedule.js';
import type { ReporterOptions } from './scheduled-reporter.js';
import type { OtlpHttpSettings } from './transports/otlp-http.js';

type Scalar = string | number | boolean;

/** Each defaults to its standard `OTEL_*` variable. */
export interface OtlpReporterOptions extends Omit<
  ReporterOptions,
  'rateUnit' | 'durationUnit' | 'disabledAttributes'
> {
  /** With its path. `http://localhost:4318/v1/metrics` by default. */
  readonly url?: string | URL;
  /** Added to those of the variables. No error shows their values. */
  readonly headers?: Readonly<Record<string, string>>;
  /** Attributes such as `'service.name'`, added to those of the variables. */
  readonly resource?: Readonly<Record<string, Scalar | readonly Scalar[] | undefined>>;
  /** `'cumulative'` by default. A counter that may fall always is. */
  readonly temporality?: 'cumulative' | 'delta';
  /** What a sketch becomes. By default it is exponential, unless its metric has `buckets`. */
  readonly histograms?: 'exponential' | 'explicit';
  /** Of an exponential histogram, on each side of zero. 2,048 by default. */
  readonly maxBuckets?: number;
  /** `'none'` by default. */
  readonly compression?: 'gzip' | 'none';
  /** For one request with its retries. 10 s by default. */
  readonly timeout?: Duration;
}

export interface OtlpSettings extends OtlpHttpSettings {
  readonly resource: AttributePairs;
  readonly temporality: 'cumulative' | 'delta' | 'lowmemory';
  readonly histograms: 'exponential' | 'explicit' | undefined;
  readonly maxBuckets: number;
}

const GENERAL = 'OTEL_EXPORTER_OTLP_';
const METRICS = 'OTEL_EXPORTER_OTLP_METRICS_';

const DEFAULT_BASE_URL = 'http://localhost:4318';
const DEFAULT_TIMEOUT_MILLIS = 10_000;

/** The variable for metrics overrules the one for all signals. */
function eitherVariable<T>(ending: string, read: (name: string) => T | undefined): T | undefined {
  return read(METRICS + ending) ?? read(GENERAL + ending);
}

/** A wrong URL is refused, not ignored, since the headers would then go to another receiver. */
function urlFromEnvironment(): string {
  const base = textFromEnvironment(`${GENERAL}ENDPOINT`) ?? DEFAULT_BASE_URL;
  const withPath = base.replace(/\/?(?=$|[?#])/, '/v1/metrics');
  return textFromEnvironment(`${METRICS}ENDPOINT`) ?? withPath;
}

function timeoutFromEnvironment(name: string): number | undefined {
  return fromEnvironment(name, 'a number of milliseconds', (text) => timerMillis(name, +text));
}

function checkObject<T extends object>(what: string, object: T): T {
  if (typeof object === 'object' && object !== null && !(Symbol.iterator in object)) return object;
  throw invalidOption(what, 'a plain object', typeof object === 'string' ? typeof object : object);
}

function checkResource(resource: NonNullable<OtlpReporterOptions['resource']>): AttributePairs {
  const isScalar = (value: unknown): boolean =>
    ['string', 'number', 'boolean'].includes(typeof value);

  const pairs = Object.entries(checkObject('resource', resource));
  for (const [name, value] of pairs) {
    if (value === undefined || [value].flat().every(isScalar)) continue;
    const expected = 'a string, a number, a boolean or an array of those';
    throw invalidOption(`The resource's attribute ${quote(name)}`, expected, value);
  }
  return pairs.filter(([, value]) => value !== undefined);
}

/** An option that is given, or else what a variable says. */
function chosen<const T extends string, const V>(
  what: string,
  option: T | undefined,
  choices: readonly T[],
  otherwise: () => V,
): T | V {
  return option === undefined ? otherwise() : checkChoice(what, option, choices);
}

export function otlpSettings(options: OtlpReporterOptions): OtlpSettings {
  const { url, headers = {}, resource = {}, maxBuckets = DEFAULT_MAX_BUCKETS, timeout } = options;

  // There is no other protocol here, so this only warns of a variable that asks for one.
  if (url === undefined) {
    eitherVariable('PROTOCOL', (name) => choiceFromEnvironment(name, { 'http/protobuf': true }));
  }

  return {
    url: url ?? urlFromEnvironment(),
    headers: {
      ...pairsFromEnvironment(`${GENERAL}HEADERS`),
      ...pairsFromEnvironment(`${METRICS}HEADERS`),
      ...checkObject('headers', headers),
    },
    resource: [
      ...new Map([...Object.entries(defaultResourceAttributes()), ...checkResource(resource)]),
    ],
    maxBuckets: checkMaxBuckets(maxBuckets),

    timeoutMillis:
      timeout === undefined
        ? (eitherVariable('TIMEOUT', timeoutFromEnvironment) ?? DEFAULT_TIMEOUT_MILLIS)
        : timerMillis('timeout', timeout),

    compression:
      chosen('compression', options.compression, ['gzip', 'none'], () =>
        eitherVariable('COMPRESSION', (name) =>
          choiceFromEnvironment(name, { gzip: 'gzip', none: 'none' } as const),
        ),
      ) ?? 'none',

    temporality:
      chosen('temporality', options.temporality, ['cumulative', 'delta'], () =>
        choiceFromEnvironment(`${METRICS}TEMPORALITY_PREFERENCE`, {
          cumulative: 'cumulative',
          delta: 'delta',
          lowmemory: 'lowmemory',
        } as const),
      ) ?? 'cumulative',

    histograms: chosen('histograms', options.histograms, ['exponential', 'explicit'] as const, () =>
      choiceFromEnvironment(`${METRICS}DEFAULT_HISTOGRAM_AGGREGATION`, {
        base2_exponential_bucket_histogram: 'exponential',
        explicit_bucket_histogram: 'explicit',
      } as const),
    ),
  };
}
