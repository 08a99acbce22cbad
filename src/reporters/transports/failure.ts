import { describeError, MetricsError } from '../../base/errors.js';
import { afterProgramTime, nextTurn } from '../../base/time.js';

/** What the system said, under a message that tells what was being done. */
export function ioFailure(doing: string, cause: unknown): MetricsError {
  // Where each address of a host failed, the error that holds them all has only a code.
  const { message, code = describeError(cause) } = Object(cause) as NodeJS.ErrnoException;
  return new MetricsError('SHARDMETER_IO', `Could not ${doing}: ${message || code}`, { cause });
}

/** Rejects if the work takes too long. `what` is as in "no answer within 5000 ms". */
export function within<T>(millis: number, what: string, work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (): void =>
      reject(Object.assign(new Error(`${what} within ${millis} ms`), { code: 'ETIMEDOUT' }));

    // After a blocked event loop, timers run before the I/O that was in time. That gets its turn.
    const cancel = afterProgramTime(millis, () => void nextTurn().then(fail), { ref: true });
    void work.then(resolve, reject).finally(cancel);
  });
}

/** Makes a promise of a call that takes an error-first callback. */
export function calledBack(call: (done: (error?: Error | null) => void) => void): Promise<void> {
  return new Promise((resolve, reject) => call((error) => (error ? reject(error) : resolve())));
}
