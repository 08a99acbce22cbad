import { ATTRIBUTES } from '../formats/attributes.js';
import { STATSD_SERVERS } from '../formats/reports/statsd-servers.js';
import { CollectdReporter } from '../reporters/collectd-reporter.js';
import { ConsoleReporter } from '../reporters/console-reporter.js';
import { CsvReporter } from '../reporters/csv-reporter.js';
import { GangliaReporter } from '../reporters/ganglia-reporter.js';
import { GraphiteReporter } from '../reporters/graphite-reporter.js';
import { LoggerReporter } from '../reporters/logger-reporter.js';
import { OtlpReporter } from '../reporters/otlp-reporter.js';
import { PushgatewayReporter } from '../reporters/pushgateway-reporter.js';
import { StatsdReporter } from '../reporters/statsd-reporter.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import type { CustomType, PartType, PartTypes } from './part-types.js';
import type { Readers, Setting } from './setting.js';
import {
  boolean,
  choice,
  duration,
  integer,
  listOf,
  number,
  secret,
  secrets,
  tags,
  text,
  timeUnit,
} from './values.js';

/** What a config needs of a reporter. A `ScheduledReporter` is one. */
export interface Reporter {
  start(periodMillis: number): unknown;
  report(): unknown;
  stop(): unknown;
}

/**
 * A type of reporter of your own. `create` gets those of its keys that are set, and the options that
 * all reporters take. The reporter is started for it.
 *
 * @example
 * const webhook: ReporterType = {
 *   keys: { url: 'text', token: 'secret' },
 *   create: (registry, options) => new WebhookReporter(registry, options),
 * };
 */
export type ReporterType = CustomType<Reporter, Snapshotter>;

export const REPORTER_KEYS = {
  period: duration,
  name: text,
  prefix: text,
  include: listOf(text),
  exclude: listOf(text),
  rateUnit: timeUnit,
  durationUnit: timeUnit,
  percentiles: listOf(number),
  disabledAttributes: listOf(choice(ATTRIBUTES.map(({ code }) => code))),
};

const ENDPOINT = { host: text, port: integer(1, 65_535), timeout: duration };
const PACKETS = { ...ENDPOINT, maxPacketBytes: number };

const SEPARATORS = { comma: ',', semicolon: ';', tab: '\t', bar: '|' };

function separator(setting: Setting): string {
  const written = setting.text('a separator');
  if (Object.values(SEPARATORS).includes(written)) return written;
  return SEPARATORS[choice(Object.keys(SEPARATORS) as (keyof typeof SEPARATORS)[])(setting)];
}

/** In each kind of file, `C:\temp` can be read as `C:`, a tab and `emp`. */
function directory(setting: Setting): string {
  const path = text(setting);
  if (!/\p{Cc}/u.test(path)) return path;
  throw setting.error('holds a control character. Write each backslash twice, or use slashes');
}

function stream(setting: Setting): NodeJS.WriteStream {
  return process[choice(['stdout', 'stderr'])(setting)];
}

/** The class checks its options itself, so they need no type here. */
function typeOf(
  Class: new (registry: Snapshotter, options: never) => Reporter,
  readers: Readers,
): PartType<Reporter, Snapshotter> {
  return { readers, create: (registry, options) => new Class(registry, options as never) };
}

export function reporterTypes(logger: object | undefined): PartTypes<Reporter, Snapshotter> {
  return {
    console: typeOf(ConsoleReporter, { output: stream }),
    csv: { ...typeOf(CsvReporter, { directory, separator }), required: ['directory'] },
    logger: {
      readers: { level: (setting) => text(setting).toLowerCase() },
      create: (registry, options) => new LoggerReporter(registry, { ...options, logger }),
    },
    graphite: typeOf(GraphiteReporter, {
      ...PACKETS,
      protocol: choice(['tcp', 'udp', 'pickle']),
      tagsInPath: boolean,
      attributeAsTag: boolean,
    }),
    statsd: typeOf(StatsdReporter, {
      ...PACKETS,
      server: choice(STATSD_SERVERS),
      tagsInPath: boolean,
    }),
    collectd: typeOf(CollectdReporter, {
      ...PACKETS,
      sourceHost: text,
      securityLevel: choice(['none', 'sign', 'encrypt']),
      username: text,
      password: secret,
      maxNameLength: number,
    }),
    pushgateway: {
      ...typeOf(PushgatewayReporter, {
        url: secret,
        job: text,
        groupings: tags,
        method: choice(['PUT', 'POST']),
        headers: secrets,
        timeout: duration,
      }),
      required: ['url', 'job'],
    },
    otlp: typeOf(OtlpReporter, {
      url: text,
      headers: secrets,
      resource: tags,
      temporality: choice(['cumulative', 'delta']),
      histograms: choice(['exponential', 'explicit']),
      maxBuckets: number,
      compression: choice(['gzip', 'none']),
      timeout: duration,
    }),
    ganglia: typeOf(GangliaReporter, { ...ENDPOINT, spoof: text, expireAfter: duration }),
  };
}
