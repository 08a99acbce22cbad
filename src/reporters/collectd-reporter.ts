import { hostname } from 'node:os';
import { checkChoice, checkInteger } from '../base/checks.js';
import { invalidOption, MetricsError } from '../base/errors.js';
import { runInSlices } from '../base/steps.js';
import { encrypting, type Seal, signing } from '../formats/reports/collectd-seals.js';
import { collectdDialect, collectdHost, collectdPackets } from '../formats/reports/collectd.js';
import { type NamedSeries, Namer } from '../formats/reports/namer.js';
import type { Report } from '../formats/reports/report.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';
import {
  Endpoint,
  ENDPOINT_OPTIONS,
  type EndpointOptions,
  packetBytes,
  type PacketOptions,
} from './transports/endpoint.js';
import { sendDatagrams } from './transports/udp.js';

const SECURITY_LEVELS = ['none', 'sign', 'encrypt'] as const;

export interface CollectdReporterOptions extends ReporterOptions, EndpointOptions, PacketOptions {
  /** The host that the values are filed under. By default this machine's name. */
  readonly sourceHost?: string;
  /** `'none'` by default. The others need `username` and `password`. */
  readonly securityLevel?: (typeof SECURITY_LEVELS)[number];
  readonly username?: string;
  readonly password?: string;
  /** Where a host, a key or tags are cut. The default, 63, suits any collectd, and 127 suits 5.12. */
  readonly maxNameLength?: number;
}

const PORT = 25_826;

const USUAL_NAME_LENGTH = 63;
const LEAST_NAME_LENGTH = 16;
const MOST_NAME_LENGTH = 127;
const LONGEST_USERNAME = 64;
const LONGEST_PASSWORD = 1024;

/** A timer with the longest names fits in this, encrypted for the longest username. */
const LEAST_PACKET_BYTES = 1024;

/** The message shows no value, since either might be the password. */
function checkCredential(what: string, value: unknown, bytes: number, level: string): string {
  if (typeof value === 'string' && value !== '' && Buffer.byteLength(value) <= bytes) return value;
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `${what} must be a string of 1 to ${bytes} bytes when securityLevel is ${level}`,
  );
}

function sealFor({ securityLevel, username, password }: CollectdReporterOptions): Seal {
  // Whoever gives credentials does not expect to be sending in the clear.
  if (securityLevel === undefined && (username ?? password) !== undefined) {
    throw invalidOption('securityLevel', 'given along with a username or password', securityLevel);
  }

  const level = checkChoice('securityLevel', securityLevel ?? 'none', SECURITY_LEVELS);
  if (level === 'none') return (packet) => packet;

  return (level === 'sign' ? signing : encrypting)(
    checkCredential('username', username, LONGEST_USERNAME, level),
    checkCredential('password', password, LONGEST_PASSWORD, level),
  );
}

/**
 * Sends to collectd's network plugin: plain, signed or encrypted.
 *
 * @example
 * const security = { securityLevel: 'encrypt', username: 'shop', password } as const;
 * new CollectdReporter(metrics, { host: 'collectd.internal', ...security }).start('10s');
 */
export class CollectdReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'collectd';
  /** @internal */
  static override readonly optionNames = [
    ...super.optionNames,
    ...ENDPOINT_OPTIONS,
    'maxPacketBytes',
    'sourceHost',
    'securityLevel',
    'username',
    'password',
    'maxNameLength',
  ];

  readonly #endpoint: Endpoint;
  readonly #seal: Seal;
  readonly #bytesBeforeSeal: number;
  readonly #sourceHost: string;
  readonly #namer: Namer;

  constructor(source: Snapshotter, options: CollectdReporterOptions = {}) {
    super(source, options);

    const { sourceHost = hostname() || 'localhost', maxNameLength = USUAL_NAME_LENGTH } = options;
    checkInteger('maxNameLength', maxNameLength, LEAST_NAME_LENGTH, MOST_NAME_LENGTH);
    if (typeof sourceHost !== 'string' || sourceHost === '') {
      throw invalidOption('sourceHost', 'the name of a host', sourceHost);
    }

    this.#endpoint = new Endpoint('collectd', options, PORT);
    this.#seal = sealFor(options);
    this.#bytesBeforeSeal =
      packetBytes(options, LEAST_PACKET_BYTES) - this.#seal(Buffer.alloc(0)).length;
    this.#sourceHost = collectdHost(sourceHost, maxNameLength);
    this.#namer = new Namer(collectdDialect(maxNameLength));
  }

  protected async send(report: Report): Promise<void> {
    const series = await runInSlices(this.#namer.name(report));
    await sendDatagrams(this.#endpoint, this.#datagrams(report, series), report.period);
  }

  *#datagrams(report: Report, series: Iterable<NamedSeries>): Generator<Buffer> {
    for (const packet of collectdPackets(report, series, this.#sourceHost, this.#bytesBeforeSeal)) {
      yield this.#seal(packet);
    }
  }
}
