import { isIP, isIPv6 } from 'node:net';
import { checkInteger } from '../../base/checks.js';
import { invalidOption, MetricsError } from '../../base/errors.js';
import type { Duration } from '../../base/units.js';
import { defaultTimeoutMillis, timerMillis } from '../schedule.js';

export interface EndpointOptions {
  /** A name or an address. `'localhost'` by default. A name is looked up for each report. */
  readonly host?: string;
  /** By default the usual one of the protocol. */
  readonly port?: number;
  /** How long the receiver may make no progress. By default half the period, from 0.5 to 5 s. */
  readonly timeout?: Duration;
}

export interface PacketOptions {
  /** The most bytes in a datagram. The default, 1432, fits Ethernet under IPv6 with room to spare. */
  readonly maxPacketBytes?: number;
}

export const ENDPOINT_OPTIONS = ['host', 'port', 'timeout'];

const DEFAULT_PACKET_BYTES = 1432;
const SMALLEST_DATAGRAM = 512;
const LARGEST_DATAGRAM = 65_507;

export function packetBytes(options: PacketOptions, least = SMALLEST_DATAGRAM): number {
  const { maxPacketBytes = DEFAULT_PACKET_BYTES } = options;
  return checkInteger('maxPacketBytes', maxPacketBytes, least, LARGEST_DATAGRAM);
}

function checkHost(host: string): string {
  const expected = 'a name or an address, without a scheme, a user or a port';
  if (typeof host !== 'string') throw invalidOption('host', expected, host);

  const bare = host.replace(/^\[(.*)\]$/, '$1');
  if (isIP(bare) || /^[\p{L}\p{N}_.-]{1,253}$/u.test(host)) return bare;

  // The value is not shown, since a URL can hold a password.
  throw new MetricsError('SHARDMETER_INVALID_OPTION', `host must be ${expected}`);
}

/** Where a reporter sends, and how long it waits. */
export class Endpoint {
  readonly host: string;
  readonly port: number;

  readonly #receiver: string;
  readonly #timeout: number | undefined;

  constructor(receiver: string, options: EndpointOptions, usualPort: number) {
    const { host = 'localhost', port = usualPort, timeout } = options;
    this.host = checkHost(host);
    this.port = checkInteger('port', port, 1, 65_535);
    this.#receiver = receiver;
    this.#timeout = timeout === undefined ? undefined : timerMillis('timeout', timeout);
  }

  timeoutMillis(period?: number): number {
    return this.#timeout ?? defaultTimeoutMillis(period);
  }

  /** Such as `Graphite at localhost:2003`. */
  describe(): string {
    return `${this.#receiver} at ${isIPv6(this.host) ? `[${this.host}]` : this.host}:${this.port}`;
  }
}
