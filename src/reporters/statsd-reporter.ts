import { checkBoolean, checkChoice } from '../base/checks.js';
import { runInSlices } from '../base/steps.js';
import { Namer } from '../formats/reports/namer.js';
import type { Report } from '../formats/reports/report.js';
import {
  STATSD_SERVERS,
  statsdDialect,
  type StatsdServer,
} from '../formats/reports/statsd-servers.js';
import { StatsdDelivery, Totals } from '../formats/reports/statsd.js';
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

export interface StatsdReporterOptions extends ReporterOptions, EndpointOptions, PacketOptions {
  /** Keeps to that server's rules, under which it would otherwise merge, lose or move some series. */
  readonly server?: StatsdServer;
  /** Sends `name.method.GET.count`, to a server that does not know DogStatsD's tags. */
  readonly tagsInPath?: boolean;
}

const PORT = 8125;

/**
 * Sends to a StatsD server: each count as its change since the last report, and the rest as gauges.
 *
 * @example
 * new StatsdReporter(metrics, { prefix: 'shop' }).start('10s');
 */
export class StatsdReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'statsd';
  /** @internal */
  static override readonly optionNames = [
    ...super.optionNames,
    ...ENDPOINT_OPTIONS,
    'maxPacketBytes',
    'server',
    'tagsInPath',
  ];

  readonly #endpoint: Endpoint;
  readonly #packetBytes: number;
  readonly #server: StatsdServer | undefined;
  readonly #namer: Namer;

  /** Only datagrams that went out move these, so the next report makes up for the others. */
  #sent = new Totals();

  constructor(source: Snapshotter, options: StatsdReporterOptions = {}) {
    super(source, options);

    const { server, tagsInPath = false } = options;
    this.#endpoint = new Endpoint('StatsD', options, PORT);
    this.#packetBytes = packetBytes(options);
    this.#server = server === undefined ? undefined : checkChoice('server', server, STATSD_SERVERS);
    this.#namer = new Namer(statsdDialect(server, checkBoolean('tagsInPath', tagsInPath)));
  }

  protected async send(report: Report): Promise<void> {
    const series = await runInSlices(this.#namer.name(report));
    const delivery = new StatsdDelivery(report, this.#sent, this.#packetBytes, this.#server);

    await sendDatagrams(this.#endpoint, delivery.datagrams(series), report.period, (datagram) =>
      delivery.markSent(datagram),
    );

    // An older snapshot lacks the series that were made since, and they must not be forgotten.
    if (report.time < this.#sent.time) this.#sent.time = report.time;
    else this.#sent = delivery.totals;
  }
}
