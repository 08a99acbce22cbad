import { checkBoolean, checkChoice } from '../base/checks.js';
import { runInSlices } from '../base/steps.js';
import { GraphiteFormat, LONGEST_LINE } from '../formats/reports/graphite.js';
import { Namer } from '../formats/reports/namer.js';
import { CHUNK_BYTES, linesWithin, pack } from '../formats/reports/packets.js';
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
import { sendStream } from './transports/tcp.js';
import { sendDatagrams } from './transports/udp.js';

const PORTS = { tcp: 2003, udp: 2003, pickle: 2004 };

type Protocol = keyof typeof PORTS;

export interface GraphiteReporterOptions extends ReporterOptions, EndpointOptions, PacketOptions {
  /** Plaintext over `'tcp'` (the default) or `'udp'`, or `'pickle'`, which is over TCP. */
  readonly protocol?: Protocol;
  /** Sends `name.method.GET.count` for `name.count;method=GET`, to a Graphite older than 1.1. */
  readonly tagsInPath?: boolean;
  /** Sends `name;metricattribute=p99` for `name.p99`. */
  readonly attributeAsTag?: boolean;
}

/**
 * Sends to Graphite's Carbon, or to anything that speaks its protocols.
 *
 * @example
 * new GraphiteReporter(metrics, { host: 'graphite.internal', prefix: 'shop' }).start('1m');
 */
export class GraphiteReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'graphite';
  /** @internal */
  static override readonly optionNames = [
    ...super.optionNames,
    ...ENDPOINT_OPTIONS,
    'maxPacketBytes',
    'protocol',
    'tagsInPath',
    'attributeAsTag',
  ];

  readonly #protocol: Protocol;
  readonly #endpoint: Endpoint;
  readonly #packetBytes: number;
  readonly #format: GraphiteFormat;
  readonly #namer: Namer;

  constructor(source: Snapshotter, options: GraphiteReporterOptions = {}) {
    super(source, options);

    const { protocol = 'tcp', tagsInPath = false, attributeAsTag = false } = options;
    this.#protocol = checkChoice('protocol', protocol, Object.keys(PORTS) as Protocol[]);
    this.#endpoint = new Endpoint('Graphite', options, PORTS[protocol]);
    this.#packetBytes = packetBytes(options);
    this.#format = new GraphiteFormat(
      checkBoolean('tagsInPath', tagsInPath),
      checkBoolean('attributeAsTag', attributeAsTag),
    );
    this.#namer = new Namer(this.#format);
  }

  protected async send(report: Report): Promise<void> {
    const series = await runInSlices(this.#namer.name(report));
    if (this.#protocol === 'pickle') {
      return sendStream(this.#endpoint, this.#format.pickles(report, series), report.period);
    }

    const lines = this.#format.lines(report, series);
    if (this.#protocol === 'tcp') {
      const chunks = pack(linesWithin(lines, LONGEST_LINE, report), CHUNK_BYTES);
      return sendStream(this.#endpoint, chunks, report.period);
    }

    const datagrams = pack(linesWithin(lines, this.#packetBytes, report), this.#packetBytes);
    return sendDatagrams(this.#endpoint, datagrams, report.period);
  }
}
