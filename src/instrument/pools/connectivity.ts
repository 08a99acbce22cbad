import { Result } from '../../health/result.js';
import type { PoolAdapter } from './adapters/adapter.js';

/** Such as ECONNREFUSED, ER_ACCESS_DENIED_ERROR or the SQLSTATE 28P01. */
const ERROR_CODE = /^[A-Z0-9_]{1,64}$/;

/** Borrows a connection and returns it. It runs no query. */
export class ConnectivityCheck {
  readonly #adapter: PoolAdapter;
  #attempt: Promise<Result> | undefined;
  #waiting = false;

  constructor(adapter: PoolAdapter) {
    this.#adapter = adapter;
  }

  /** Whether this check is among the pool's pending callers. */
  get isWaiting(): boolean {
    return this.#waiting;
  }

  /** A pool cannot forget a caller, so a run that has timed out leaves its place to the next. */
  check(): Promise<Result> {
    return (this.#attempt ??= this.#borrow());
  }

  async #borrow(): Promise<Result> {
    // The other checks of this run look at the pool first, and so do not see this loan.
    await Promise.resolve();

    try {
      this.#waiting = true;
      await this.#adapter.borrowAndReturn();
      return Result.healthy();
    } catch (error) {
      return Result.unhealthy(`No connection could be borrowed: ${this.#reasonOf(error)}`);
    } finally {
      this.#waiting = false;
      this.#attempt = undefined;
    }
  }

  /** A driver's error may repeat a connection string, so nothing but its code is passed on. */
  #reasonOf(error: unknown): string {
    if (this.#adapter.isTimeout(error)) return 'the wait timed out';

    // Sequelize keeps the driver's error as `original`.
    const { original = error } = (error ?? {}) as { original?: unknown };
    const { code } = (original ?? {}) as { code?: unknown };
    return typeof code === 'string' && ERROR_CODE.test(code)
      ? code
      : 'the pool gave an error without a code';
  }
}
