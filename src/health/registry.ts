import { checkFunction, checkOptions, hasMethods } from '../base/checks.js';
import { describeError, invalidOption, MetricsError, quote, warn } from '../base/errors.js';
import { delayMillis, type Duration } from '../base/units.js';
import { checkClock, type Clock, systemClock } from '../metrics/clock.js';
import { Alarms } from './alarms.js';
import {
  checkHealthCheck,
  CheckRunner,
  type HealthCheck,
  type HealthCheckOptions,
} from './check.js';
import type { Result } from './result.js';
import { Schedule, SCHEDULE_OPTIONS } from './schedule.js';

export interface HealthCheckRegistryOptions {
  /** For checks that are given none. 5 seconds by default. */
  readonly timeout?: Duration;
  /** Times the checks. A `ManualClock` also drives their timeouts and schedules. */
  readonly clock?: Clock;
}

export interface HealthCheckListener {
  onHealthCheckAdded?(name: string, check: HealthCheck): void;
  onHealthCheckRemoved?(name: string, check: HealthCheck): void;
}

/** Says whether a check is wanted. */
export type HealthCheckFilter = (name: string, check: HealthCheck) => boolean;

interface Registration {
  readonly runner: CheckRunner;
  readonly schedule: Schedule | undefined;
}

type ListenerEvent = keyof HealthCheckListener;

const LONGEST_NAME = 1024;
const EVENTS: readonly ListenerEvent[] = ['onHealthCheckAdded', 'onHealthCheckRemoved'];

export function checkName(what: string, name: string): string {
  if (typeof name === 'string' && name !== '' && name.length <= LONGEST_NAME) return name;
  throw new MetricsError(
    'SHARDMETER_INVALID_NAME',
    `The name of ${what} must be a string of 1 to ${LONGEST_NAME} characters, not ${quote(name)}`,
  );
}

/**
 * Health checks by name. A check is a function, so it lives in the thread that registered it.
 *
 * @example
 * const healthChecks = new HealthCheckRegistry();
 * healthChecks.register('database', async () => void (await db.ping()), { timeout: '2s' });
 * for (const [name, { healthy }] of await healthChecks.runHealthChecks()) console.log(name, healthy);
 */
export class HealthCheckRegistry implements Disposable {
  readonly #registrations = new Map<string, Registration>();
  readonly #listeners = new Set<HealthCheckListener>();
  readonly #alarms: Alarms;
  readonly #timeout: Duration;

  constructor(options: HealthCheckRegistryOptions = {}) {
    checkOptions('a health check registry', options, ['timeout', 'clock']);
    const { timeout = '5s', clock = systemClock } = options;

    this.#timeout = delayMillis('timeout', timeout);
    this.#alarms = new Alarms(checkClock(clock));
  }

  /** A name in use throws. With a `period`, the check starts to run now. */
  register(name: string, check: HealthCheck, options: HealthCheckOptions = {}): void {
    checkName('a health check', name);
    checkOptions('a health check', options, ['timeout', 'period', ...SCHEDULE_OPTIONS]);
    if (this.#registrations.has(name)) {
      throw new MetricsError(
        'SHARDMETER_CONFLICT',
        `A health check named ${quote(name)} is already registered`,
      );
    }

    const timeout = delayMillis('timeout', options.timeout ?? this.#timeout);
    const runner = new CheckRunner(checkHealthCheck(check), timeout, this.#alarms);
    const schedule = Schedule.start(runner, this.#alarms, options);

    this.#registrations.set(name, { runner, schedule });
    this.#tell(this.#listeners, 'onHealthCheckAdded', name, check);
  }

  /** Removes a check and ends its schedule. True if there was one. */
  unregister(name: string): boolean {
    const registration = this.#registrations.get(name);
    if (!registration) return false;

    registration.schedule?.cancel();
    this.#registrations.delete(name);
    this.#tell(this.#listeners, 'onHealthCheckRemoved', name, registration.runner.check);
    return true;
  }

  /** Sorted. */
  getNames(): string[] {
    return [...this.#registrations.keys()].sort();
  }

  getHealthCheck(name: string): HealthCheck | undefined {
    return this.#registrations.get(name)?.runner.check;
  }

  /** It rejects only if there is no such check. */
  async runHealthCheck(name: string): Promise<Result> {
    const { runner, schedule } = this.#find(name);
    return schedule ? schedule.latest() : runner.run({ holdsProcess: true });
  }

  /** Runs the checks in parallel, and gives their results sorted by name. */
  async runHealthChecks(filter: HealthCheckFilter = () => true): Promise<Map<string, Result>> {
    checkFunction('A filter', filter);
    const wanted = this.getNames().filter((name) => filter(name, this.#find(name).runner.check));

    const runs: Promise<[string, Result]>[] = [];
    for (const name of wanted) {
      // A check that has already started may have removed this one.
      if (!this.#registrations.has(name)) continue;
      runs.push(this.runHealthCheck(name).then((result) => [name, result]));
    }
    return new Map(await Promise.all(runs));
  }

  /** The listener hears of the existing checks first. */
  addListener(listener: HealthCheckListener): void {
    if (!EVENTS.some((event) => hasMethods(listener, event))) {
      throw invalidOption('A listener', `an object with ${EVENTS.join(' or ')}`, listener);
    }
    if (this.#listeners.has(listener)) return;

    this.#listeners.add(listener);
    for (const name of this.getNames()) {
      const check = this.getHealthCheck(name);
      if (check) this.#tell([listener], 'onHealthCheckAdded', name, check);
    }
  }

  removeListener(listener: HealthCheckListener): void {
    this.#listeners.delete(listener);
  }

  /** Unregisters every check. */
  close(): void {
    for (const name of this.getNames()) this.unregister(name);
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** @internal */
  timeoutMillisOf(name: string): number {
    return this.#find(name).runner.timeoutMillis;
  }

  #find(name: string): Registration {
    const registration = this.#registrations.get(name);
    if (registration) return registration;
    throw new MetricsError('SHARDMETER_NOT_FOUND', `No health check is named ${quote(name)}`);
  }

  #tell(
    listeners: Iterable<HealthCheckListener>,
    event: ListenerEvent,
    name: string,
    check: HealthCheck,
  ): void {
    for (const listener of [...listeners]) {
      try {
        listener[event]?.(name, check);
      } catch (error) {
        warn('SHARDMETER_LISTENER_FAILED', `${event} of a listener threw ${describeError(error)}`);
      }
    }
  }
}

/** By shape, since a registry may come from another copy of the package. */
export function checkHealthChecks(
  what: string,
  registry: HealthCheckRegistry,
): HealthCheckRegistry {
  if (hasMethods(registry, 'runHealthChecks', 'timeoutMillisOf')) return registry;
  throw invalidOption(what, 'a HealthCheckRegistry', registry);
}
