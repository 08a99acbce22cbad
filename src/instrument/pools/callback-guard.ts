import { types } from 'node:util';
import { describeError, warnOnce } from '../../base/errors.js';

/** Runs the user's code in the middle of a pool's, where a throw would lose a connection. */
export class CallbackGuard {
  readonly #subject: string;

  constructor(subject: string) {
    this.#subject = subject;
  }

  /** The first failure is a warning, and later ones are silent. */
  run(call: () => unknown): void {
    try {
      const result = call();
      if (types.isPromise(result)) result.catch((error) => this.#warn(error));
    } catch (error) {
      this.#warn(error);
    }
  }

  #warn(error: unknown): void {
    warnOnce(this, 'SHARDMETER_LISTENER_FAILED', `${this.#subject} threw ${describeError(error)}`);
  }
}
