import { describeError, warn } from '../base/errors.js';

/** So that a cluster whose every key is in dispute cannot fill the log, or this set. */
const MOST_WARNINGS = 100;

/** Trouble in the background fails no scrape. Each kind is a process warning, once. */
export class WarnOnce {
  readonly #told = new Set<string>();

  tell(message: string, cause?: unknown): void {
    if (this.#told.has(message) || this.#told.size >= MOST_WARNINGS) return;

    this.#told.add(message);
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
      this.tell(message, error);
      return undefined;
    }
  }
}
