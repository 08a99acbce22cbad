import { every, systemDate, systemMillis } from '../../base/time.js';
import { within } from '../../health/inspector.js';
import { overdueBeats } from '../../health/overdue-beats.js';
import { Result, type ResultJson } from '../../health/result.js';
import { registerStallGauge, StallCheck } from '../../health/stall-check.js';
import { threadLabel } from '../../health/thread-states.js';
import { MetricRegistry } from '../../registry/registry.js';
import type { HealthReader } from '../routes/health.js';
import type { CheckDescription, FromOwner } from './protocol.js';

/** The owner enforces a timeout itself. This is the time that its report of one has to arrive. */
const GRACE_MILLIS = 250;

/** How often the owner's heartbeat is looked at during a wait. */
const WATCH_MILLIS = 50;

/** Those who wait for a result. One that gives up leaves, so a long stall piles up nothing. */
type Waiters = Set<(result: ResultJson) => void>;

function timedJson(result: Result, started: number): ResultJson {
  return Result.timed(result, systemMillis() - started, systemDate()).toJSON();
}

/** The owner's health checks, as the admin server's thread runs them whether or not it answers. */
export class OwnerChecks {
  readonly #ownerThreadId: number;
  readonly #askOwner: (name: string) => void;
  readonly #checks = new Map<string, CheckDescription>();
  /** At most one a check, so that an owner that wakes up finds no backlog. */
  readonly #requests = new Map<string, Waiters>();

  constructor(ownerThreadId: number, askOwner: (name: string) => void) {
    this.#ownerThreadId = ownerThreadId;
    this.#askOwner = askOwner;
  }

  receive(message: FromOwner): void {
    if (message.type === 'added') this.#add(message.name, message.check);
    if (message.type === 'removed') this.#checks.delete(message.name);
    if (message.type === 'result') {
      this.#requests.get(message.name)?.forEach((tell) => tell(message.result));
      this.#requests.delete(message.name);
    }
  }

  runAll(): ReturnType<HealthReader> {
    const names = [...this.#checks.keys()].sort();
    return Promise.all(names.map(async (name) => [name, await this.#run(name)] as const));
  }

  /** This thread's share of a stall check's gauge goes on counting while the owner is stuck. */
  #add(name: string, check: CheckDescription): void {
    this.#checks.set(name, check);
    if (!check.stall || !check.stallRegistry) return;

    try {
      registerStallGauge(MetricRegistry.attach(check.stallRegistry), check.stall);
    } catch {
      // The registry is closed or the memory is full, which is no reason to stop serving.
    }
  }

  async #run(name: string): Promise<ResultJson> {
    const { stall, timeoutMillis } = this.#checks.get(name)!;
    if (!stall) return this.#runInOwner(name, timeoutMillis);

    const started = systemMillis();
    const result = await within(timeoutMillis, new StallCheck(stall).check());
    return timedJson(result ?? Result.unhealthy(`Timed out after ${timeoutMillis} ms`), started);
  }

  #runInOwner(name: string, timeoutMillis: number): Promise<ResultJson> {
    const started = systemMillis();
    const waiters = this.#request(name);

    return new Promise((resolve) => {
      const end = (result: ResultJson): void => {
        stopWatching();
        waiters.delete(end);
        resolve(result);
      };

      const stopWatching = every(WATCH_MILLIS, () => {
        const reason = this.#reasonToGiveUp(systemMillis() - started, timeoutMillis);
        if (reason) end(timedJson(Result.unhealthy(reason), started));
      });
      waiters.add(end);
    });
  }

  #request(name: string): Waiters {
    if (!this.#requests.has(name)) {
      this.#requests.set(name, new Set());
      this.#askOwner(name);
    }
    return this.#requests.get(name)!;
  }

  /** Once a stall check would fail on the owner, waiting longer would only delay that news. */
  #reasonToGiveUp(waitedMillis: number, timeoutMillis: number): string | undefined {
    const owner = this.#ownerThreadId;
    const thresholds = [...this.#checks.values()].flatMap(({ stall }) =>
      stall && (stall.threads === 'all' || owner === 0) ? [stall.threshold] : [],
    );

    const stalledMillis = overdueBeats().get(owner) ?? 0;
    if (stalledMillis >= Math.min(timeoutMillis, ...thresholds)) {
      return `Not run: its thread, ${threadLabel(owner)}, has been stalled for ${stalledMillis} ms`;
    }
    if (waitedMillis > timeoutMillis + GRACE_MILLIS) return `Timed out after ${timeoutMillis} ms`;
    return undefined;
  }
}
