import { checkFunction, checkOptions, hasMethods } from '../base/checks.js';
import { describeError, invalidOption, MetricsError, warnOnce } from '../base/errors.js';
import { runAtOnce, runInSlices, type Steps } from '../base/steps.js';
import { after, every } from '../base/time.js';
import { delayMillis, type Duration } from '../base/units.js';
import { EVERYTHING, type Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { type RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';

export interface SnapshotServiceOptions {
  /** Ten seconds by default. */
  readonly period?: Duration;
  /** Told of what a subscriber throws, and of snapshots that one misses. By default, a warning. */
  readonly onError?: (error: unknown) => void;
}

/** If it returns a promise, it gets its next snapshot only when that has settled. */
export type Subscriber = (snapshot: RegistrySnapshot) => unknown;

/** How many snapshots wait for a slow subscriber before it misses the oldest. */
const LONGEST_BACKLOG = 16;

/** How long `stop()` waits for subscribers that are still busy. */
const STOP_MILLIS = 10_000;

/** One subscriber, with a queue of its own so that it holds up no other. */
class Subscription {
  /** Settles when the queue is empty. */
  done: Promise<void> | undefined;

  readonly #subscriber: Subscriber;
  readonly #onError: (error: unknown) => void;
  readonly #backlog: RegistrySnapshot[] = [];
  #busy = false;

  constructor(subscriber: Subscriber, onError: (error: unknown) => void) {
    this.#subscriber = subscriber;
    this.#onError = onError;
  }

  enqueue(snapshot: RegistrySnapshot): void {
    if (this.#backlog.push(snapshot) > LONGEST_BACKLOG) {
      this.#backlog.shift();
      const message = `A subscriber is more than ${LONGEST_BACKLOG} snapshots behind, and misses one`;
      this.#onError(new MetricsError('SHARDMETER_INVALID_STATE', message));
    }
  }

  wake(): void {
    if (!this.#busy) this.done = this.#work();
  }

  cancel(): void {
    this.#backlog.length = 0;
  }

  async #work(): Promise<void> {
    this.#busy = true;
    for (let next = this.#backlog.shift(); next; next = this.#backlog.shift()) {
      try {
        const result = this.#subscriber(next);
        if (hasMethods(result, 'then')) await result;
      } catch (error) {
        this.#onError(error);
      }
    }
    this.#busy = false;
  }
}

/**
 * Takes one snapshot each period and hands that same one to every subscriber, so that all outputs
 * agree. Its snapshots, and no others, reset accumulators. It never holds the process open.
 *
 * @example
 * const service = new SnapshotService(metrics, { period: '10s' });
 * service.subscribe((snapshot) => store(snapshot.serialize()));
 * service.start();
 */
export class SnapshotService implements Snapshotter, AsyncDisposable {
  /** @internal For reporters, whose protocols state an interval. */
  readonly periodMillis: number;

  readonly #source: Snapshotter;
  readonly #onError: ((error: unknown) => void) | undefined;
  readonly #subscriptions = new Set<Subscription>();
  #stopTimer: (() => void) | undefined;
  #roundUnderWay: Steps<RegistrySnapshot> | undefined;
  #latest: RegistrySnapshot | undefined;

  /** `source` is a registry, or a provider for all its registries. */
  constructor(source: Snapshotter, options: SnapshotServiceOptions = {}) {
    if (!hasMethods(source, 'snapshot')) {
      throw invalidOption('The source', 'a registry or a provider', source);
    }
    checkOptions('a snapshot service', options, ['period', 'onError']);
    const { period = '10s', onError } = options;

    this.#source = source;
    this.#onError = onError === undefined ? undefined : checkFunction('onError', onError);
    this.periodMillis = delayMillis('period', period);
  }

  /** The snapshot that subscribers last got. A scrape that renders it agrees with them. */
  get latest(): RegistrySnapshot | undefined {
    return this.#latest;
  }

  /** Returns a function that unsubscribes. */
  subscribe(subscriber: Subscriber): () => void {
    checkFunction('A subscriber', subscriber);
    const subscription = new Subscription(subscriber, (error) => this.#report(error));
    this.#subscriptions.add(subscription);

    return () => {
      subscription.cancel();
      this.#subscriptions.delete(subscription);
    };
  }

  /** The first snapshot comes after one period. */
  start(): this {
    if (this.#stopTimer) {
      throw new MetricsError('SHARDMETER_INVALID_STATE', 'The service is already running');
    }

    this.#stopTimer = every(this.periodMillis, () => this.#roundInSlices());
    return this;
  }

  /** Takes a snapshot now, as the end of a period does, and hands it to the subscribers. */
  take(): RegistrySnapshot {
    if (this.#roundUnderWay) runAtOnce(this.#roundUnderWay);
    return runAtOnce(this.#round());
  }

  /** If it was running, takes a last snapshot. Then waits for the subscribers, ten seconds at most. */
  async stop(): Promise<void> {
    if (this.#stopTimer) {
      this.#stopTimer();
      this.#stopTimer = undefined;
      this.take();
    }

    let cancelDeadline: (() => void) | undefined;
    await Promise.race([
      Promise.all([...this.#subscriptions].flatMap(({ done }) => done ?? [])),
      new Promise<void>((resolve) => (cancelDeadline = after(STOP_MILLIS, resolve, { ref: true }))),
    ]);
    cancelDeadline?.();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  /** A reading of the source, which resets nothing and which no subscriber gets. */
  snapshot(filter?: MetricFilter): RegistrySnapshot {
    return this.#source.snapshot(filter);
  }

  /** @internal */
  captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    return snapshotOf(this.#source, needs, filter);
  }

  *#round(): Steps<RegistrySnapshot> {
    let snapshot: RegistrySnapshot;
    try {
      snapshot = yield* this.captureSteps({ ...EVERYTHING, resets: new Map() });
    } finally {
      this.#roundUnderWay = undefined;
    }

    this.#latest = snapshot;

    // All have it queued before any runs, so the order holds even if one calls take().
    const subscriptions = [...this.#subscriptions];
    for (const subscription of subscriptions) subscription.enqueue(snapshot);
    for (const subscription of subscriptions) subscription.wake();
    return snapshot;
  }

  #roundInSlices(): void {
    if (this.#roundUnderWay) return;

    this.#roundUnderWay = this.#round();
    runInSlices(this.#roundUnderWay).catch((error: unknown) => this.#report(error));
  }

  #report(error: unknown): void {
    try {
      if (this.#onError) return this.#onError(error);
    } catch (thrown) {
      error = thrown;
    }

    warnOnce(
      this,
      'SHARDMETER_SUBSCRIBER_FAILED',
      `A snapshot was not delivered: ${describeError(error)}`,
    );
  }
}
