import { threadId } from 'node:worker_threads';
import type { AnyOptions } from '../../catalog/options.js';
import type { MetricKind } from '../../metrics/blueprint.js';
import type { MetricsByKind } from '../../metrics/metric.js';
import type { Timer } from '../../metrics/timer.js';
import type { Tags } from '../../names/tags.js';
import type { MetricRegistry } from '../../registry/registry.js';
import type { Undo } from '../instrumentation.js';
import { Claim } from './claim.js';

/** One series of a runtime set. */
export interface Dial {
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
export class Panel {
  readonly registry: MetricRegistry;
  readonly promClient: boolean;
  readonly tags: Tags;
  readonly undos: Undo[];

  readonly #chores: (() => void)[] = [];

  constructor(registry: MetricRegistry, promClient: boolean, tags: Tags, undos: Undo[]) {
    this.registry = registry;
    this.promClient = promClient;
    this.tags = tags;
    this.undos = undos;
  }

  /** Runs a chore now, and at each refresh. */
  keepUp(chore: () => void): void {
    chore();
    this.#chores.push(chore);
  }

  refresh(): void {
    for (const chore of this.#chores) chore();
  }

  gauge(dial: Dial, read: () => number | undefined): void {
    this.#claim('gauge', dial, {}, (gauge) => gauge.follow(() => read() ?? null));
  }

  /** A gauge for each value of a tag that has been seen. One that is no longer there reads 0. */
  tally(dial: Dial, tagName: string, read: () => ReadonlyMap<string, number>): void {
    const seen = new Set<string>();

    this.keepUp(() => {
      for (const value of read().keys()) {
        if (seen.has(value)) continue;
        seen.add(value);
        this.gauge({ ...dial, tags: { [tagName]: value } }, () => read().get(value) ?? 0);
      }
    });
  }

  /** A counter that follows a total which Node keeps. */
  total(dial: Dial, read: () => number): void {
    const claim = this.#claim('counter', dial, { monotonic: true });

    this.keepUp(() => {
      const counter = claim.metric;
      if (counter) counter.inc(Math.max(0, read() - counter.getCount()));
    });
  }

  timer(dial: Dial): { readonly metric: Timer | undefined } {
    return this.#claim('timer', dial, { buckets: dial.buckets });
  }

  #claim<K extends MetricKind>(
    kind: K,
    dial: Dial,
    settings: AnyOptions,
    whenHeld?: (metric: MetricsByKind[K]) => void,
  ): Claim<K> {
    const { description, unit } = dial;
    const key = (this.promClient && dial.alias) || dial.key;

    // prom-client knows only the main thread, so under its names that one looks just as it does there.
    const untagged = dial.ofProcess || (this.promClient && threadId === 0);
    const tags = { ...this.tags, ...dial.tags, ...(untagged ? {} : { thread: threadId }) };

    const claim = new Claim(this.registry, kind, key, { ...settings, description, unit, tags });
    this.undos.push(() => claim.release());
    this.keepUp(() => {
      if (claim.attempt()) whenHeld?.(claim.metric!);
    });
    return claim;
  }
}

export function countEach(values: Iterable<string>): Map<string, number> {
  const counts = new Map<string, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return counts;
}
