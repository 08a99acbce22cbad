import { hostname } from 'node:os';
import { invalidOption } from '../base/errors.js';
import { runInSlices } from '../base/steps.js';
import { type Duration, durationNanos, NANOS_PER_SECOND } from '../base/units.js';
import {
  GANGLIA_DIALECT,
  gangliaMessages,
  type GangliaOrigin,
} from '../formats/reports/ganglia.js';
import { Namer } from '../formats/reports/namer.js';
import type { Report } from '../formats/reports/report.js';
import { plainPath } from '../formats/reports/spelling.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';
import { Endpoint, ENDPOINT_OPTIONS, type EndpointOptions } from './transports/endpoint.js';
import { sendDatagrams } from './transports/udp.js';

export interface GangliaReporterOptions extends ReporterOptions, EndpointOptions {
  /** An `address:name`, such as `'192.0.2.7:web1'`, to file the values under in place of the sender. */
  readonly spoof?: string;
  /** Ganglia's `dmax`: gmond forgets a metric that has not been sent for this long. By default never. */
  readonly expireAfter?: Duration;
}

const PORT = 8649;
const MOST_SECONDS = 2 ** 31 - 1;

function originOf({ spoof, expireAfter }: GangliaReporterOptions): GangliaOrigin {
  const spoofed = spoof !== undefined;
  if (spoofed && !(typeof spoof === 'string' && /^[\w.-]{1,63}:[\w.-]{1,253}$/.test(spoof))) {
    throw invalidOption('spoof', "an address and a name such as '192.0.2.7:web1'", spoof);
  }

  const lifeNanos = expireAfter === undefined ? 0 : durationNanos('expireAfter', expireAfter);
  const lifeSeconds = Math.min(Math.ceil(lifeNanos / NANOS_PER_SECOND), MOST_SECONDS);
  return { host: spoof ?? plainPath(hostname(), []), spoofed, lifeSeconds };
}

/**
 * Sends to Ganglia's gmond.
 *
 * @example
 * new GangliaReporter(metrics, { host: 'gmond.internal', expireAfter: '1h' }).start('1m');
 */
export class GangliaReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'ganglia';
  /** @internal */
  static override readonly optionNames = [
    ...super.optionNames,
    ...ENDPOINT_OPTIONS,
    'spoof',
    'expireAfter',
  ];

  readonly #namer = new Namer(GANGLIA_DIALECT);
  readonly #endpoint: Endpoint;
  readonly #origin: GangliaOrigin;

  constructor(source: Snapshotter, options: GangliaReporterOptions = {}) {
    super(source, options);
    this.#endpoint = new Endpoint('Ganglia', options, PORT);
    this.#origin = originOf(options);
  }

  protected async send(report: Report): Promise<void> {
    const series = await runInSlices(this.#namer.name(report));
    const messages = gangliaMessages(report, series, this.#origin);
    await sendDatagrams(this.#endpoint, messages, report.period);
  }
}
