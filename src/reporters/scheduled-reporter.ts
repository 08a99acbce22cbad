import { checkFunction, checkOptions, checkText, hasMethods } from '../base/checks.js';
import { invalidOption, MetricsError } from '../base/errors.js';
import { runInSlices, type Steps } from '../base/steps.js';
import { sleep } from '../base/time.js';
import { type Duration, refuseUnit } from '../base/units.js';
import { exposeControl } from '../controls/controls.js';
import { durationText } from '../formats/reports/readable.js';
import { Report, type ReportOptions, ReportStyle } from '../formats/reports/report.js';
import type { SnapshotService } from '../registry/snapshot-service.js';
import { EVERYTHING, type Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import {
  type RegistrySnapshot,
  snapshotOf,
  type SnapshotSource,
  type Snapshotter,
} from '../snapshot/snapshot.js';
import { asError, ErrorOutlet } from './error-outlet.js';
import { repeat, timerMillis } from './schedule.js';

/** The options of every reporter. */
export interface ReporterOptions extends ReportOptions {
  /** Chooses series by their names without the prefix. */
  readonly filter?: MetricFilter;
  /** Gets every error. Without it, the first error of an outage is a process warning. */
  readonly onError?: (error: Error) => unknown;
  /** In its control `reporter.<name>.period`, and the tag of its errors. By default the type. */
  readonly name?: string;
}

const LONGEST_NAME = 128;

/** Long enough for an event loop with nothing else to do to end. */
const REST_MILLIS = 10;

/** The reporters of this package show no bucket of a sketch. */
const ATTRIBUTES_ONLY: Needs = { ...EVERYTHING, lifetimeBuckets: false };

/**
 * The base of every reporter. It takes the snapshots, keeps the schedule and deals with errors, and
 * a subclass says where a report goes.
 *
 * @example
 * class LineReporter extends ScheduledReporter {
 *   send(report: Report) {
 *     for (const { name, values } of report) console.log(String(name), values);
 *   }
 * }
 * new LineReporter(metrics, { prefix: 'shop' }).start('1m');
 */
export abstract class ScheduledReporter implements AsyncDisposable {
  /** @internal Set by each reporter of this package, such as `'graphite'`. */
  static readonly type: string | undefined;

  /** @internal */
  static readonly optionNames: readonly string[] = [
    'filter',
    'prefix',
    'rateUnit',
    'durationUnit',
    'percentiles',
    'disabledAttributes',
    'onError',
    'name',
  ];

  readonly #name: string;
  readonly #source: Snapshotter;
  readonly #needs: Needs;
  readonly #filter: MetricFilter | undefined;
  readonly #style: ReportStyle;
  readonly #errors: ErrorOutlet;

  /** Ends the schedule or the subscription. It is there while the reporter is started. */
  #cancel: (() => void) | undefined;
  #periodMillis: number | undefined;

  /** Settles, and never rejects, once every report that was asked for is over. */
  #idle: Promise<unknown> = Promise.resolve();

  /** A report of the source that has not begun. It also serves whoever else asks meanwhile. */
  #next: Promise<void> | undefined;

  constructor(source: Snapshotter, options: ReporterOptions = {}) {
    const { type, optionNames } = new.target;
    const title = type ?? (new.target.name || 'custom');

    if (!hasMethods(source, 'snapshot')) {
      throw invalidOption("A reporter's first argument", 'a registry', source);
    }
    checkOptions(`the ${title} reporter`, options, optionNames);

    const { filter, onError, name = title } = options;
    if (filter !== undefined) checkFunction('filter', filter);
    if (onError !== undefined) checkFunction('onError', onError);

    this.#source = source;
    this.#needs = type === undefined ? EVERYTHING : ATTRIBUTES_ONLY;
    this.#filter = filter;
    this.#style = new ReportStyle(options);
    this.#name = checkText('name', name, LONGEST_NAME);
    this.#errors = new ErrorOutlet(this.#name, source, onError);
  }

  /** Reports after each period from now on, or each snapshot that a service takes. */
  start(period: Duration | SnapshotService): this;
  start(period: Duration | SnapshotService, unit?: unknown): this {
    refuseUnit('start()', unit);
    if (this.#cancel) {
      throw new MetricsError('SHARDMETER_INVALID_STATE', 'The reporter is already started');
    }

    if (hasMethods(period, 'subscribe')) {
      const service = period as SnapshotService;
      this.#cancel = service.subscribe((snapshot) => this.#deliver(snapshot));
      this.#periodMillis = service.periodMillis;
    } else {
      this.#cancel = this.#schedule(period as Duration);
    }
    return this;
  }

  /** True from `start()` until `stop()` is called. */
  isStarted(): boolean {
    return this.#cancel !== undefined;
  }

  /** Reports now, or as soon as a report in flight is over. It rejects if that fails. */
  report(): Promise<void> {
    return (this.#next ??= this.#enqueue(() => {
      this.#next = undefined;
      return this.#run(this.#source);
    }));
  }

  /** Ends the schedule with one last report. It never rejects, and the reporter can start again. */
  async stop(): Promise<void> {
    const cancel = this.#cancel;
    this.#cancel = undefined;

    if (cancel) {
      cancel();
      await this.reportUnattended();
    }
    await this.#idle;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** Delivers one report. It is not called again until it has returned and its promise is settled. */
  protected abstract send(report: Report): void | Promise<void>;

  /** @internal A report that nobody awaits. It never rejects. */
  protected reportUnattended(): Promise<void> {
    return this.#unattended(this.report());
  }

  /** @internal False while a report would be thrown away, so that nothing is read for it. */
  protected isWanted(): boolean {
    return true;
  }

  /** @internal Takes the snapshot of one report. */
  protected captureForReport(
    source: SnapshotSource,
    filter?: MetricFilter,
  ): Steps<RegistrySnapshot> {
    return snapshotOf(source, this.#needs, filter);
  }

  /** Keeps a period that an operator may change, and returns what ends that. */
  #schedule(period: Duration): () => void {
    let end: (() => void) | undefined;

    const begin = (duration: Duration): void => {
      this.#periodMillis = timerMillis('period', duration);
      end?.();
      end = repeat(this.#periodMillis, () => this.reportUnattended());
    };
    begin(period);

    const withdraw = exposeControl({
      name: `reporter.${this.#name}.period`,
      description: 'The time between reports, such as 30s',
      read: () => durationText(this.#periodMillis!),
      write: begin,
    });

    return () => {
      withdraw();
      end?.();
    };
  }

  async #deliver(snapshot: RegistrySnapshot): Promise<void> {
    await this.#unattended(this.#enqueue(() => this.#run(snapshot)));

    // Reports that take longer than the service's period would hold the process open for ever.
    await sleep(REST_MILLIS, { ref: false });
  }

  #enqueue(task: () => Promise<void>): Promise<void> {
    const done = this.#idle.then(task);
    this.#idle = done.catch(() => undefined);
    return done;
  }

  #unattended(report: Promise<void>): Promise<void> {
    return report.catch((error: Error) => this.#errors.warnIfUnhandled(error));
  }

  async #run(source: SnapshotSource): Promise<void> {
    let report: Report | undefined;
    try {
      if (!this.isWanted()) return;

      const snapshot = await runInSlices(this.captureForReport(source, this.#filter));
      report = new Report(snapshot, this.#style, this.#periodMillis);
      await this.send(report);
      this.#errors.recovered();
    } catch (thrown) {
      const error = asError(thrown);
      this.#errors.record(error);
      throw error;
    } finally {
      for (const omission of report?.omissions ?? []) {
        this.#errors.record(omission);
        this.#errors.warnIfUnhandled(omission);
      }
    }
  }
}
