import type { AnyOptions } from '../../catalog/definitions/options.js';
import type { MetricKind } from '../../engine/definition.js';
import type { Meter } from '../../metrics/meter.js';
import type { Timer } from '../../metrics/timer.js';
import { MetricName } from '../../names/metric-name.js';
import type { Tags } from '../../names/tags.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { begin, type Instrumentation, type Undo } from '../instrumentation.js';
import { lendGauge } from '../lent-gauge.js';
import { ExclusiveSeries } from '../runtime/exclusive-series.js';
import { isGeneratedHere } from './names.js';
import type { PoolStats } from './tracker.js';

export interface Destination {
  readonly registry: MetricRegistry;
  readonly tags: Tags;
  readonly buckets: readonly number[] | undefined;
}

const STEM = 'pool.connections';

export const GAUGES: readonly [key: string, read: keyof PoolStats, description: string][] = [
  [STEM, 'getTotalConnections', 'Connections in the pool'],
  [`${STEM}.active`, 'getActiveConnections', 'Connections that are lent out'],
  [`${STEM}.idle`, 'getIdleConnections', 'Connections that are ready to be lent'],
  [`${STEM}.pending`, 'getPendingThreads', 'Callers that wait for a connection'],
  [`${STEM}.max`, 'getMaxConnections', 'The most connections that the pool opens'],
  [`${STEM}.min`, 'getMinConnections', 'The fewest connections that the pool keeps'],
];

const inUse = new WeakMap<MetricRegistry, Map<string, PoolSeries>>();

/**
 * The ten series of one pool name. Pools of that name add up, in this thread and in others, and the
 * series go with the last of them.
 */
export class PoolSeries {
  acquire!: Timer;
  usage!: Timer;
  creation!: Timer;
  timeout!: Meter;

  /** The pools of this thread. A thread has one share of a gauge, so it is their sum. */
  readonly #pools: PoolStats[] = [];
  readonly #destination: Destination;
  readonly #transient: boolean;
  #registration: Instrumentation | undefined;

  private constructor(destination: Destination, transient: boolean) {
    this.#destination = destination;
    this.#transient = transient;
  }

  /** Adds a pool to the series of its name. The undoing must be called at most once. */
  static join(destination: Destination, poolName: string, stats: PoolStats): [PoolSeries, Undo] {
    const tags = { ...destination.tags, pool: poolName };
    const id = String(new MetricName(STEM, tags));
    const byId = inUse.get(destination.registry) ?? new Map<string, PoolSeries>();
    inUse.set(destination.registry, byId);

    const series =
      byId.get(id) ?? new PoolSeries({ ...destination, tags }, isGeneratedHere(poolName));
    const pools = series.#pools;
    pools.push(stats);
    series.#registration ??= begin((undos) => series.#register(undos));
    byId.set(id, series);

    const leave = (): void => {
      pools.splice(pools.indexOf(stats), 1);
      if (pools.length > 0) return;

      byId.delete(id);
      series.#registration?.stop();
    };
    return [series, leave];
  }

  #register(undos: Undo[]): void {
    const { registry, tags, buckets } = this.#destination;
    const recorded: string[] = [];

    // This undoing runs last. By then a gauge has a value only if another thread has such a pool.
    const total = registry.gauge(STEM, undefined, this.#prepare('gauge', STEM, { merge: 'sum' }));
    undos.push(() => {
      if (total.getValue() !== null) return;
      for (const key of recorded) registry.remove(new MetricName(key, tags));
    });

    for (const [key, read, description] of GAUGES) {
      const options = this.#prepare('gauge', key, { description, merge: 'sum' });
      const sum = (): number => this.#pools.reduce((count, stats) => count + stats[read](), 0);
      undos.push(lendGauge(registry, key, options, sum));
    }

    const timer = (key: string, description: string): Timer => {
      const made = registry.timer(key, this.#prepare('timer', key, { description, buckets }));
      recorded.push(key);
      return made;
    };
    this.acquire = timer(`${STEM}.acquire`, 'Time that callers waited for a connection');
    this.usage = timer(`${STEM}.usage`, 'Time from borrowing a connection to returning it');
    this.creation = timer(`${STEM}.creation`, 'Time that a new connection took to open');

    const key = `${STEM}.timeout`;
    const description = 'Waits for a connection that timed out';
    this.timeout = registry.meter(key, this.#prepare('meter', key, { description }));
    recorded.push(key);
  }

  /** A generated name never comes again, so its series must go with a worker that is terminated. */
  #prepare<O extends AnyOptions>(kind: MetricKind, key: string, own: O): O {
    const { registry, tags } = this.#destination;
    const options = { ...own, tags };
    if (this.#transient) new ExclusiveSeries(registry, kind, key, options).attempt();
    return options;
  }
}
