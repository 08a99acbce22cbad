import { types } from 'node:util';
import { hasMethods } from '../../base/checks.js';
import { invalidOption, MetricsError, quote, warnOnce } from '../../base/errors.js';
import {
  afterPromise,
  callWatchingThrow,
  overhear,
  type SettlementListener,
  started,
  untilSettled,
} from '../../metrics/settlement.js';
import type { Method } from '../hooks.js';
import { begin, type Instrumentation } from '../instrumentation.js';
import { userOption } from '../user-callbacks.js';
import { copyFunctionProperties } from '../wrappers.js';
import { PoolMetrics, type Reading } from './pool-metrics.js';
import type { ExecutorOptions } from './task-metrics.js';

export interface FunctionExecutorOptions extends ExecutorOptions {
  /** How many tasks can run at once. By default the function's own `concurrency`, as p-limit has. */
  readonly concurrency?: number | (() => number);
}

/** What p-limit's function tells of itself. */
interface Limiter {
  readonly concurrency?: unknown;
  readonly pendingCount?: unknown;
}

interface Submission {
  readonly submittedAt: number;
  /** `left` is for a task that left the queue without starting. */
  state: 'waiting' | 'started' | 'left';
}

/** Measures the tasks that pass through one function. */
class Submissions {
  waiting = 0;

  readonly #metrics: PoolMetrics;

  /** A queue that is cleared may drop its tasks and never settle their promises. */
  readonly #dropped = new FinalizationRegistry<Submission>((submission) => {
    if (this.#dequeue(submission, 'left')) this.#metrics.rejected.mark();
  });

  constructor(metrics: PoolMetrics) {
    this.#metrics = metrics;
  }

  submit(task: unknown, call: (task: unknown) => unknown): unknown {
    const metrics = this.#metrics;
    metrics.submitted.mark();

    if (typeof task !== 'function') {
      const ended = metrics.taskStarted();
      return this.#follow(call, task, (failed) => {
        ended();
        (failed ? metrics.failed : metrics.completed).mark();
      });
    }

    const submission: Submission = { submittedAt: metrics.wait.tick(), state: 'waiting' };
    this.waiting++;
    return this.#follow(call, this.#timed(task as Method, submission), this.#counter(submission));
  }

  #timed(task: Method, submission: Submission): Method {
    const metrics = this.#metrics;
    const dequeue = (): boolean => this.#dequeue(submission, 'started');

    const timed = copyFunctionProperties<Method>(function (...args) {
      if (dequeue()) metrics.wait.recordSince(submission.submittedAt);
      return untilSettled(() => started(task.apply(this, args)), metrics.taskStarted());
    }, task);
    this.#dropped.register(timed, submission, submission);

    // An executor may send the function's source to another thread.
    return Object.defineProperty(timed, 'toString', { value: () => String(task) });
  }

  #counter(submission: Submission): SettlementListener {
    const { completed, failed: failures, rejected } = this.#metrics;

    return (failed, outcome) => {
      if (submission.state === 'left') return;
      const neverRan = this.#dequeue(submission, 'left');

      if (failed) {
        const aborted = (outcome as Error | undefined)?.name === 'AbortError';
        return (neverRan && !aborted ? rejected : failures).mark();
      }

      completed.mark();
      if (!neverRan) return;
      this.#warn(
        'answered without calling its task, so such tasks are not timed. ' +
          'For a pool of threads, use instrumentPiscina, instrumentTinypool or instrumentWorkerpool',
      );
    };
  }

  /** False if the task has left the queue before. */
  #dequeue(submission: Submission, state: Submission['state']): boolean {
    if (submission.state !== 'waiting') return false;

    submission.state = state;
    this.waiting--;
    this.#dropped.unregister(submission);
    return true;
  }

  #follow(call: (task: unknown) => unknown, task: unknown, listener: SettlementListener): unknown {
    const result = callWatchingThrow(() => call(task), listener);
    if (types.isPromise(result)) return afterPromise(result, listener);

    if (hasMethods(result, 'then')) {
      overhear(result as PromiseLike<unknown>, listener);
    } else if (typeof task === 'function') {
      this.#warn("returned no promise, so no outcome is counted. Return one for the task's end");
    } else {
      listener(false, result);
    }
    return result;
  }

  #warn(problem: string): void {
    const message = `The executor ${quote(this.#metrics.tags.executor)} ${problem}.`;
    warnOnce(this, 'SHARDMETER_UNMEASURED', message, problem);
  }
}

/** p-limit's `map` calls the limiter directly, so its tasks would go unmeasured. */
function mapThrough(limit: Method) {
  return async (items: Iterable<unknown>, task: unknown): Promise<unknown[]> => {
    const results: unknown[] = [];
    try {
      Array.from(items, (item, index) => results.push(limit(task, item, index)));
    } catch (error) {
      // Nobody is left to hear of the tasks that began before the iterable threw.
      void Promise.allSettled(results);
      throw error;
    }
    return Promise.all(results);
  };
}

function checkExecutor(executor: unknown): Method & Limiter {
  if (typeof executor === 'function') return executor as Method;

  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `The executor must be a function that takes a task, not ${quote(executor)}. ` +
      'For a p-queue, pass queue.add.bind(queue)',
  );
}

function readConcurrency(
  executor: Limiter,
  given: FunctionExecutorOptions['concurrency'],
): Reading | undefined {
  if (typeof given === 'function') return userOption('concurrency', given);
  if (typeof given === 'number' && given >= 1) return () => given;
  if (given !== undefined) throw invalidOption('concurrency', '1 or more, or a function', given);

  return typeof executor.concurrency === 'number' ? () => Number(executor.concurrency) : undefined;
}

/**
 * Measures any function that takes a task first and returns a promise. Submit tasks through the
 * result, which has the function's properties, and `stop()` unless it has one of its own.
 *
 * @example
 * const limit = instrumentExecutor(pLimit(4), { name: 'uploads' });
 * await limit(() => upload(file));
 */
export function instrumentExecutor<F extends (task: never, ...rest: never[]) => unknown>(
  executor: F,
  options: FunctionExecutorOptions,
): F & Instrumentation {
  const submit = checkExecutor(executor);
  const concurrency = readConcurrency(submit, options?.concurrency);
  const metrics = new PoolMetrics(options, ['concurrency']);
  const submissions = new Submissions(metrics);

  const queueSize = (): number =>
    typeof submit.pendingCount === 'number' ? submit.pendingCount : submissions.waiting;

  let stopped = false;
  const instrumentation = begin((undos) => {
    metrics.gauge({ queueSize, max: concurrency, capacity: concurrency }, undos);
    undos.push(() => (stopped = true));
  });

  const measured: Method = function (...args) {
    if (stopped) return submit.apply(this, args);
    return submissions.submit(args[0], (task) => submit.call(this, task, ...args.slice(1)));
  };
  copyFunctionProperties(Object.assign(measured, instrumentation), submit);

  if (hasMethods(submit, 'map', 'clearQueue')) {
    Object.defineProperty(measured, 'map', { value: mapThrough(measured) });
  }
  return measured as never;
}
