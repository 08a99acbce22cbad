import { hasMethods } from '../base/checks.js';
import { describeError, MetricsError, warnOnce } from '../base/errors.js';
import { type MetricRegistry, metrics } from '../registry/registry.js';
import type { Snapshotter } from '../snapshot/snapshot.js';

const ERRORS_METRIC = 'shardmeter.reporter.errors';
const OUTAGE = 'SHARDMETER_IO';

/** The registry that is reported, a scope provider's global one, or else the default registry. */
function registryOf(source: Snapshotter): MetricRegistry {
  const candidates = [source, (source as { global?: unknown }).global];
  return (candidates.find((one) => hasMethods(one, 'counter')) ?? metrics) as MetricRegistry;
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(describeError(thrown), { cause: thrown });
}

/** Where one reporter's errors go. Nothing here throws. */
export class ErrorOutlet {
  readonly #reporter: string;
  readonly #registry: MetricRegistry;
  readonly #onError: ((error: Error) => unknown) | undefined;

  /** Stands for the time since a report last went out, in which an outage warns once. */
  #outage = {};

  constructor(reporter: string, source: Snapshotter, onError?: (error: Error) => unknown) {
    this.#reporter = reporter;
    this.#registry = registryOf(source);
    this.#onError = onError;
  }

  /** Counts an error and gives it to `onError`. */
  record(error: Error): void {
    this.#count();

    const handle = async (): Promise<void> => void (await this.#onError?.(error));
    handle().catch((thrown) => this.#warn('onError', 'has an onError that threw', thrown));
  }

  /** For an error that no caller hears of. A gauge that throws has given its own warning. */
  warnIfUnhandled(error: Error): void {
    const code = error instanceof MetricsError ? error.code : OUTAGE;
    if (!this.#onError && code !== 'SHARDMETER_GAUGE_FAILED') this.#warn(code, 'failed', error);
  }

  /** A report went out, so the next outage is a new one. */
  recovered(): void {
    this.#outage = {};
  }

  /** The counter is made at the first error, so a healthy reporter adds nothing to its registry. */
  #count(): void {
    try {
      this.#registry
        .counter(ERRORS_METRIC, { tags: { reporter: this.#reporter }, monotonic: true })
        .inc();
    } catch {
      // The registry is closed or full. The error itself still goes to the user.
    }
  }

  #warn(topic: string, what: string, thrown: unknown): void {
    const message = `The ${this.#reporter} reporter ${what}: ${describeError(thrown)}`;
    warnOnce(topic === OUTAGE ? this.#outage : this, 'SHARDMETER_REPORT_FAILED', message, topic);
  }
}
