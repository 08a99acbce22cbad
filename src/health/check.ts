// What a health check is, and one run of one.

import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { Duration } from '../base/units.js';
import type { Alarms } from './alarms.js';
import { Result } from './result.js';

export interface HealthCheckContext {
  /** Aborted when the check times out. */
  readonly signal: AbortSignal;
}

type Outcome = Result | boolean | void;
type CheckFunction = (context: HealthCheckContext) => Outcome | PromiseLike<Outcome>;

/** It passes by returning a healthy result, true or nothing. Anything else fails, as does a throw. */
export type HealthCheck = CheckFunction | { check: CheckFunction };

export interface HealthCheckOptions {
  /** After this long a run counts as unhealthy. 5 seconds by default. */
  readonly timeout?: Duration;
  /** Runs the check this often in the background. Callers then get its latest result. */
  readonly period?: Duration;
  /** Before the first scheduled run. 0 by default. */
  readonly initialDelay?: Duration;
  /** Whether the period counts from the start of a run, the default, or from its end. */
  readonly scheduleType?: 'fixed-rate' | 'fixed-delay';
  /** What callers get before the first scheduled run has ended. `'healthy'` by default. */
  readonly initialState?: 'healthy' | 'unhealthy';
  /** How long a scheduled result holds. Two periods by default. */
  readonly ttl?: Duration;
}

export function checkHealthCheck(check: HealthCheck): HealthCheck {
  if (typeof check === 'function' || hasMethods(check, 'check')) return check;
  throw invalidOption('A health check', 'a function or an object with check()', check);
}

function resultOf(outcome: Outcome): Result {
  if (outcome === undefined || outcome === true) return Result.healthy();
  if (outcome === false) return Result.unhealthy();

  // By shape, since a result may come from another copy of the package.
  if (hasMethods(outcome, 'toJSON') && typeof outcome.healthy === 'boolean') return outcome;
  throw invalidOption('What a check returns', 'a Result, a boolean or nothing', outcome);
}

async function attempt(check: HealthCheck, context: HealthCheckContext): Promise<Result> {
  try {
    const result = resultOf(
      await (typeof check === 'function' ? check(context) : check.check(context)),
    );
    return Result.timed(result, 0, 0);
  } catch (error) {
    return Result.unhealthy(error ?? `The check threw ${String(error)}`);
  }
}

/** Runs a check within its timeout. It never rejects. */
export class CheckRunner {
  readonly check: HealthCheck;
  readonly timeoutMillis: number;

  readonly #alarms: Alarms;
  #running: Promise<Result> | undefined;

  constructor(check: HealthCheck, timeoutMillis: number, alarms: Alarms) {
    this.check = check;
    this.timeoutMillis = timeoutMillis;
    this.#alarms = alarms;
  }

  /** Callers that come during a run share it, so probes cannot pile up on a slow dependency. */
  run({ holdsProcess }: { holdsProcess: boolean }): Promise<Result> {
    return (this.#running ??= this.#runOnce(holdsProcess).finally(() => {
      this.#running = undefined;
    }));
  }

  #runOnce(holdsProcess: boolean): Promise<Result> {
    const alarms = this.#alarms;
    const started = alarms.now();
    const controller = new AbortController();

    return new Promise((resolve) => {
      const end = (result: Result): void => {
        timeout.cancel();
        resolve(Result.timed(result, alarms.now() - started, alarms.clock.getTime()));
      };

      const giveUp = (): void => {
        const message = `Timed out after ${this.timeoutMillis} ms`;
        end(Result.unhealthy(message));
        controller.abort(new DOMException(message, 'TimeoutError'));
      };

      const timeout = alarms.set(this.timeoutMillis, giveUp, { holdsProcess });
      void attempt(this.check, { signal: controller.signal }).then(end);
    });
  }
}
