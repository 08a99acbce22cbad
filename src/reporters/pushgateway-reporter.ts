import { checkChoice, checkPattern } from '../base/checks.js';
import { invalidOption, quote } from '../base/errors.js';
import type { Duration } from '../base/units.js';
import { CONTENT_TYPES, renderPrometheus } from '../formats/prometheus/render.js';
import type { Report } from '../formats/reports/report.js';
import type { SnapshotService } from '../registry/snapshot-service.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { type LastReport, oweLastReport, settleLastReport } from './last-report.js';
import { type ReporterOptions, ScheduledReporter } from './scheduled-reporter.js';
import { HttpEndpoint, type HttpRequest, isSuccess } from './transports/http.js';
import { type GroupLabels, groupPath } from './transports/pushgateway.js';

export interface PushgatewayReporterOptions extends Pick<
  ReporterOptions,
  'filter' | 'onError' | 'name'
> {
  /** The gateway, such as `http://localhost:9091`. A user and password are sent as basic authentication. */
  readonly url: string | URL;
  /** The label `job` of the group. */
  readonly job: string;
  /** More labels that name the group, such as `instance`. */
  readonly groupings?: Readonly<Record<string, string | number | boolean>>;
  /** `'PUT'`, the default, replaces the whole group. `'POST'` replaces its metrics of the same names. */
  readonly method?: 'PUT' | 'POST';
  /** Sent with every request. */
  readonly headers?: Readonly<Record<string, string>>;
  /** How long a request may take. By default half the period, from 0.5 to 5 s. */
  readonly timeout?: Duration;
}

const LABEL_NAME = /^(?!__|job$)[a-zA-Z_]\w*$/;

function checkGroup({ job, groupings = {} }: PushgatewayReporterOptions): GroupLabels {
  if (typeof job !== 'string' || job === '') throw invalidOption('job', 'a name', job);
  if (typeof groupings !== 'object' || groupings === null || Symbol.iterator in groupings) {
    throw invalidOption('groupings', 'a plain object of labels', groupings);
  }

  const labels = Object.entries(groupings).map(([name, value]) => {
    checkPattern(
      'A name in groupings',
      name,
      LABEL_NAME,
      'a label name of Prometheus other than job',
    );
    if (!['string', 'number', 'boolean'].includes(typeof value)) {
      throw invalidOption(`${quote(name)} in groupings`, 'a string, a number or a boolean', value);
    }
    return [name, String(value).toWellFormed()] as const;
  });
  return [['job', job.toWellFormed()], ...labels];
}

/**
 * Pushes a batch job's metrics to a Prometheus Pushgateway, as a scrape would have them. Once
 * started, it also reports when the job ends by itself.
 *
 * @example
 * new PushgatewayReporter(metrics, { url: 'http://localhost:9091', job: 'import' }).start('1m');
 */
export class PushgatewayReporter extends ScheduledReporter {
  /** @internal */
  static override readonly type = 'pushgateway';
  /** @internal Prometheus' names and units are fixed, so the options for those are refused. */
  static override readonly optionNames = [
    ...['url', 'job', 'groupings', 'method', 'headers', 'timeout'],
    ...['filter', 'onError', 'name'],
  ];

  readonly #endpoint: HttpEndpoint;
  readonly #path: string;
  readonly #method: string;
  readonly #lastReport: LastReport;
  #deletions = 0;

  constructor(source: Snapshotter, options: PushgatewayReporterOptions) {
    super(source, options);

    const given = options ?? {};
    this.#endpoint = new HttpEndpoint('the Pushgateway', given);
    this.#path = groupPath(this.#endpoint.url, checkGroup(given));
    this.#method = checkChoice('method', given.method ?? 'PUT', ['PUT', 'POST']);
    this.#lastReport = { title: given.name ?? 'pushgateway', send: () => this.reportUnattended() };
  }

  override start(...period: [period: Duration | SnapshotService]): this {
    super.start(...period);
    oweLastReport(this.#lastReport);
    return this;
  }

  override async stop(): Promise<void> {
    await super.stop();
    if (!this.isStarted()) settleLastReport(this.#lastReport);
  }

  /** Stops without a last report, and removes the group from the gateway. It rejects if that fails. */
  async delete(): Promise<void> {
    this.#deletions++;
    await this.stop().finally(() => this.#deletions--);
    await this.#request({ method: 'DELETE' });
  }

  /** @internal */
  protected override isWanted(): boolean {
    return this.#deletions === 0;
  }

  protected async send(report: Report): Promise<void> {
    const body = await renderPrometheus(report.snapshot);
    const headers = { 'content-type': CONTENT_TYPES.text };
    await this.#request({ method: this.#method, headers, body }, report.period);
  }

  async #request(request: HttpRequest, period?: number): Promise<void> {
    const answer = await this.#endpoint.send({ ...request, path: this.#path }, period);
    if (!isSuccess(answer)) throw this.#endpoint.refusal(answer);
  }
}
