import { describeError, warn } from '../base/errors.js';

/** Processes may disagree on every key, which must not fill the log or the memory. */
const MOST_WARNINGS = 100;

/** Trouble in the background fails no scrape. Each kind is a process warning, once. */
export class WarnOnce {
  readonly #seen = new Set<string>();

  warn(message: string, cause?: unknown): void {
    if (this.#seen.has(message) || this.#seen.size >= MOST_WARNINGS) return;

    this.#seen.add(message);
    warn(
      'SHARDMETER_CLUSTER',
      cause === undefined ? message : `${message}: ${describeError(cause)}`,
    );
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
