import { describeError, invalidOption, warnOnce } from '../base/errors.js';
import { ChangeFeed, type SeenSeries } from '../catalog/views/change-feed.js';
import type { Source } from '../catalog/views/view.js';
import { METRIC_KINDS, type MetricKind } from '../engine/definition.js';
import type { Metric, MetricsByKind } from '../metrics/metric.js';
import type { MetricName } from '../names/metric-name.js';

/** Has any of `onCounterAdded(name, counter)` and `onCounterRemoved(name)`, for each kind. */
export type MetricRegistryListener = {
  [K in MetricKind as `on${Capitalize<K>}Added`]?: (
    name: MetricName,
    metric: MetricsByKind[K],
  ) => unknown;
} & {
  [K in MetricKind as `on${Capitalize<K>}Removed`]?: (name: MetricName) => unknown;
};

type Methods = Record<string, ((name: MetricName, metric?: Metric) => unknown) | undefined>;

interface Delivery {
  readonly listener: MetricRegistryListener;
  readonly seen: SeenSeries;
  readonly added: boolean;
}

function methodName(kind: MetricKind, added: boolean): string {
  return `on${kind[0]!.toUpperCase()}${kind.slice(1)}${added ? 'Added' : 'Removed'}`;
}

/** The listeners of one registry. Each gets changes in order, even those that a listener causes. */
export class Listeners {
  readonly #sources: () => readonly Source[];
  readonly #listeners = new Set<MetricRegistryListener>();
  readonly #queue: Delivery[] = [];
  #feed: ChangeFeed | undefined;
  #delivering = false;

  constructor(sources: () => readonly Source[]) {
    this.#sources = sources;
  }

  add(listener: MetricRegistryListener): void {
    const methods = METRIC_KINDS.flatMap((kind) => [
      methodName(kind, true),
      methodName(kind, false),
    ]);
    if (!methods.some((name) => typeof (listener as Methods | undefined)?.[name] === 'function')) {
      throw invalidOption('A listener', 'an object with a method such as onCounterAdded', listener);
    }

    this.#feed ??= new ChangeFeed(this.#sources, {
      changed: (seen, added) => {
        for (const one of this.#listeners) this.#queue.push({ listener: one, seen, added });
      },
      settled: () => this.#deliver(),
    });

    const feed = this.#feed;
    feed.poll();
    if (this.#listeners.has(listener)) return;

    this.#listeners.add(listener);
    for (const seen of feed.current()) this.#queue.push({ listener, seen, added: true });
    this.#deliver();
  }

  remove(listener: MetricRegistryListener): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size > 0) return;

    this.#feed?.close();
    this.#feed = undefined;
  }

  refresh(): void {
    this.#feed?.poll();
  }

  #deliver(): void {
    if (this.#delivering) return;
    this.#delivering = true;

    for (const delivery of this.#queue) {
      if (this.#listeners.has(delivery.listener)) this.#call(delivery);
    }
    this.#queue.length = 0;
    this.#delivering = false;
  }

  #call({ listener, seen: { name, seriesEntry }, added }: Delivery): void {
    const { metric } = seriesEntry;
    const method = methodName(metric.kind, added);

    const failed = (error: unknown): void => {
      warnOnce(
        listener,
        'SHARDMETER_LISTENER_FAILED',
        `A listener's ${method} threw ${describeError(error)}`,
      );
    };

    try {
      const methods = listener as Methods;
      const result = added ? methods[method]?.(name, metric) : methods[method]?.(name);
      if (result !== undefined) Promise.resolve(result).catch(failed);
    } catch (error) {
      failed(error);
    }
  }
}
