import { programDate, programMillis } from '../../base/time.js';
import type { HealthReader } from '../routes/health.js';
import type { Health } from './wire.js';

/** Checks may be costly, so all open pages together cause one run in this time. */
const KEEP_MILLIS = 15_000;

/** The latest run of the health checks. Those who ask during a run share it. */
export class RecentHealth {
  readonly #read: HealthReader;
  #run: Promise<Health> | undefined;
  /** Undefined during a run. */
  #endedAt: number | undefined = -Infinity;

  constructor(read: HealthReader) {
    this.#read = read;
  }

  /** `fresh` is for a person who asks for a run now. */
  get(fresh: boolean): Promise<Health> {
    const endedAt = this.#endedAt;
    if (endedAt !== undefined && (fresh || programMillis() - endedAt >= KEEP_MILLIS)) {
      this.#endedAt = undefined;
      this.#run = this.#runChecks().finally(() => (this.#endedAt = programMillis()));
    }
    return this.#run!;
  }

  async #runChecks(): Promise<Health> {
    const checks = (await this.#read()).map(([name, { healthy, message, duration }]) => ({
      name,
      healthy,
      message,
      durationMillis: duration,
    }));
    return { time: programDate(), checks };
  }
}
