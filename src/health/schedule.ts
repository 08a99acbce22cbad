import { checkChoice } from '../base/checks.js';
import { MetricsError } from '../base/errors.js';
import { delayMillis } from '../base/units.js';
import type { Alarm, Alarms } from './alarms.js';
import type { CheckRunner, HealthCheckOptions } from './check.js';
import { Result } from './result.js';

export const SCHEDULE_OPTIONS = ['initialDelay', 'scheduleType', 'initialState', 'ttl'] as const;

const WAITING = 'Waiting for first asynchronous check result.';

/** Runs a check in the background, never two runs at once, and keeps its latest result. */
export class Schedule {
  readonly #runner: CheckRunner;
  readonly #alarms: Alarms;
  readonly #periodMillis: number;
  readonly #ttlMillis: number;
  readonly #fixedRate: boolean;

  #latest: Result;
  #expiry: number;
  /** Undefined once cancelled. */
  #next: Alarm | undefined;

  /** Starts the schedule that the options ask for, if they ask for one. */
  static start(
    runner: CheckRunner,
    alarms: Alarms,
    options: HealthCheckOptions,
  ): Schedule | undefined {
    if (options.period !== undefined) return new Schedule(runner, alarms, options);

    const stray = SCHEDULE_OPTIONS.find((name) => options[name] !== undefined);
    if (stray) throw new MetricsError('SHARDMETER_INVALID_OPTION', `${stray} needs a period`);
    return undefined;
  }

  private constructor(runner: CheckRunner, alarms: Alarms, options: HealthCheckOptions) {
    const { initialDelay = 0, scheduleType = 'fixed-rate', initialState = 'healthy' } = options;
    checkChoice('scheduleType', scheduleType, ['fixed-rate', 'fixed-delay']);
    checkChoice('initialState', initialState, ['healthy', 'unhealthy']);

    const atOnce = /^0+ ?[a-z]{0,2}$/i.test(String(initialDelay));
    const delay = atOnce ? 0 : delayMillis('initialDelay', initialDelay);

    this.#runner = runner;
    this.#alarms = alarms;
    this.#periodMillis = delayMillis('period', options.period!);
    this.#ttlMillis =
      options.ttl === undefined ? 2 * this.#periodMillis : delayMillis('ttl', options.ttl);
    this.#fixedRate = scheduleType === 'fixed-rate';

    const first = alarms.now() + delay;
    this.#latest = Result.timed(Result[initialState](WAITING), 0, alarms.clock.getTime());
    this.#expiry = first + this.#ttlMillis;
    this.#runAt(first);
  }

  latest(): Result {
    const latest = this.#latest;
    const overdue = Math.ceil(this.#alarms.now() - this.#expiry);
    if (overdue <= 0) return latest;

    const state = latest.healthy ? 'healthy' : 'unhealthy';
    const message = `Result was ${state} but it expired ${overdue} milliseconds ago`;
    return Result.timed({ ...latest, healthy: false, message }, latest.duration, latest.time);
  }

  cancel(): void {
    this.#next?.cancel();
    this.#next = undefined;
  }

  #runAt(due: number): void {
    this.#next = this.#alarms.set(due - this.#alarms.now(), () => void this.#run(due));
  }

  async #run(due: number): Promise<void> {
    this.#latest = await this.#runner.run({ holdsProcess: false });

    const now = this.#alarms.now();
    this.#expiry = now + this.#ttlMillis;
    if (!this.#next) return;

    // Turns that a slow run or a stall has missed are skipped, not made up for.
    const period = this.#periodMillis;
    const missed = Math.max(0, Math.floor((now - due) / period));
    this.#runAt(this.#fixedRate ? due + (missed + 1) * period : now + period);
  }
}
