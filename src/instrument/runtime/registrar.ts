import { threadId } from 'node:worker_threads';
import type { AnyOptions } from '../../catalog/definitions/options.js';
import type { MetricKind } from '../../engine/definition.js';
import type { MetricsByKind } from '../../metrics/metric.js';
import type { Timer } from '../../metrics/timer.js';
import type { Tags } from '../../names/tags.js';
import type { MetricRegistry } from '../../registry/registry.js';
import type { Undo } from '../instrumentation.js';
import { ExclusiveSeries } from './exclusive-series.js';

/** One series of a runtime set. */
export interface SeriesDescriptor {
  readonly key: string;
  /** prom-client's name, where it is another than the key has in Prometheus. */
  readonly alias?: string;
  readonly description: string;
  readonly unit?: string;
  readonly tags?: Tags;
  readonly buckets?: readonly number[];
  /** The figure is the whole process's, so the series has no `thread` tag. */
  readonly ofProcess?: boolean;
}

/** Where the runtime sets of one thread put their series. */
export class RuntimeRegistrar {
  readonly registry: MetricRegistry;
  readonly promClient: boolean;
  readonly tags: Tags;
  readonly undos: Undo[];

  readonly #tasks: (() => void)[] = [];

  constructor(registry: MetricRegistry, promClient: boolean, tags: Tags, undos: Undo[]) {
    this.registry = registry;
    this.promClient = promClient;
    this.tags = tags;
    this.undos = undos;
  }

  /** Runs a task now, and at each refresh. */
  keepUp(task: () => void): void {
    task();
    this.#tasks.push(task);
  }

  refresh(): void {
    for (const task of this.#tasks) task();
  }

  gauge(descriptor: SeriesDescriptor, read: () => number | undefined): void {
    this.#exclusive('gauge', descriptor, {}, (gauge) => gauge.follow(() => read() ?? null));
  }

  /** A gauge for each value of a tag that has been seen. One that is no longer there reads 0. */
  tally(
    descriptor: SeriesDescriptor,
    tagName: string,
    read: () => ReadonlyMap<string, number>,
  ): void {
    const seen = new Set<string>();

    this.keepUp(() => {
      for (const value of read().keys()) {
        if (seen.has(value)) continue;
        seen.add(value);
        this.gauge({ ...descriptor, tags: { [tagName]: value } }, () => read().get(value) ?? 0);
      }
    });
  }

  /** A counter that follows a total which Node keeps. */
  total(descriptor: SeriesDescriptor, read: () => number): void {
    const exclusive = this.#exclusive('counter', descriptor, { monotonic: true });

    this.keepUp(() => {
      const counter = exclusive.metric;
      if (counter) counter.inc(Math.max(0, read() - counter.getCount()));
    });
  }

  timer(descriptor: SeriesDescriptor): { readonly metric: Timer | undefined } {
    return this.#exclusive('timer', descriptor, { buckets: descriptor.buckets });
  }

  #exclusive<K extends MetricKind>(
    kind: K,
    descriptor: SeriesDescriptor,
    settings: AnyOptions,
    whenHeld?: (metric: MetricsByKind[K]) => void,
  ): ExclusiveSeries<K> {
    const { description, unit } = descriptor;
    const key = (this.promClient && descriptor.alias) || descriptor.key;

    // prom-client knows only the main thread, so under its names that one looks just as it does there.
    const untagged = descriptor.ofProcess || (this.promClient && threadId === 0);
    const tags = { ...this.tags, ...descriptor.tags, ...(untagged ? {} : { thread: threadId }) };

    const exclusive = new ExclusiveSeries(this.registry, kind, key, {
      ...settings,
      description,
      unit,
      tags,
    });
    this.undos.push(() => exclusive.release());
    this.keepUp(() => {
      if (exclusive.attempt()) whenHeld?.(exclusive.metric!);
    });
    return exclusive;
  }
}
