import { programDate, programMillis } from '../../base/time.js';
import { reasonOf } from '../health-reason.js';
import type { HealthReader } from '../routes/health.js';
import type { Check, Health } from './wire.js';

/** Checks may be costly, so all open pages together cause one run in this time. */
const KEEP_MILLIS = 15_000;

/** The latest run of the health checks. Those who ask during a run share it. */
export class RecentHealth {
  /** The names of the checks that failed in the latest run. */
  failing: ReadonlySet<string> = new Set();

  readonly #read: HealthReader;
  #run: Promise<Omit<Health, 'ageMillis'>> | undefined;
  /** Undefined during a run. */
  #endedAt: number | undefined = -Infinity;

  constructor(read: HealthReader) {
    this.#read = read;
  }

  /** `fresh` is for a person who asks for a run now. */
  async get(fresh: boolean): Promise<Health> {
    const endedAt = this.#endedAt;
    if (endedAt !== undefined && (fresh || programMillis() - endedAt >= KEEP_MILLIS)) {
      this.#endedAt = undefined;
      this.#run = this.#runChecks().finally(() => (this.#endedAt = programMillis()));
    }

    const run = await this.#run!;
    return { ...run, ageMillis: programMillis() - (this.#endedAt ?? programMillis()) };
  }

  async #runChecks(): Promise<Omit<Health, 'ageMillis'>> {
    const checks = (await this.#read()).map(([name, result]): Check => {
      const { healthy, duration } = result;
      return { name, healthy, message: reasonOf(result), durationMillis: duration };
    });

    this.failing = new Set(checks.filter(({ healthy }) => !healthy).map(({ name }) => name));
    return { time: programDate(), checks };
  }
}
