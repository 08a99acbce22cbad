import { describeError, warnOnce } from '../base/errors.js';

/** Trouble in the background fails no scrape. Each kind is a process warning, once. */
export class ClusterWarnings {
  warn(message: string, cause?: unknown): void {
    const whole = cause === undefined ? message : `${message}: ${describeError(cause)}`;
    warnOnce(this, 'SHARDMETER_CLUSTER', whole, message);
  }

  /** What `act` returns, or undefined if it throws. */
  attempt<T>(message: string, act: () => T): T | undefined {
    try {
      return act();
    } catch (error) {
      this.warn(message, error);
      return undefined;
    }
  }
}
