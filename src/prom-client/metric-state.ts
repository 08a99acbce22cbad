// What lies behind one metric object: where its series are, and which shared registries list it.

import { processEngine } from '../engine/thread.js';
import type { Definition } from '../registry/prom-client/definition.js';
import type { Directory, Membership } from '../registry/prom-client/directory.js';
import { SeriesStore } from '../registry/prom-client/series-store.js';
import { OwnSeries } from './own-series.js';

export const STATE = Symbol('shardmeter.state');

interface Collecting {
  collect?: () => unknown;
}

export class MetricState {
  readonly definition: Definition;

  /** Where records go. */
  series: OwnSeries;

  /** Whether a `collect()` has returned a promise that is still pending. */
  isCollecting = false;

  readonly #metric: Collecting;
  readonly #collects: boolean;

  /** The first has the series. */
  readonly #memberships = new Map<Directory, Membership>();

  /** While `series` is a draft: the series that readers still see. */
  #published: OwnSeries | undefined;
  #draftsOnReset = 0;
  #hasCollected = false;

  constructor(metric: Collecting, definition: Definition) {
    this.definition = definition;
    this.#metric = metric;
    this.#collects = metric.collect !== undefined;
    this.series = this.#unlisted();
  }

  /** What readers see. */
  get store(): SeriesStore {
    return (this.#published ?? this.series).store;
  }

  get isShared(): boolean {
    return this.#memberships.size > 0;
  }

  get awaitsFirstValues(): boolean {
    return this.isCollecting && !this.#hasCollected;
  }

  get hasCollect(): boolean {
    return Boolean(this.#metric.collect);
  }

  /**
   * A `collect()` often resets the metric and then fills it again. If somebody may read in between,
   * the new values go to a draft, which takes the place of the old ones when it has returned.
   */
  collect(isAwaited = true): Promise<unknown> | undefined {
    if (!this.#metric.collect) return undefined;

    const drafts = Number(!isAwaited || (this.isShared && processEngine.hasOtherThreads));
    const finish = (): void => {
      this.#draftsOnReset -= drafts;
      this.isCollecting = false;
      this.#hasCollected = true;
      this.#publishDraft();
    };

    let result: unknown;
    this.#draftsOnReset += drafts;
    try {
      result = this.#metric.collect();
    } finally {
      if (!(result instanceof Promise)) finish();
    }

    if (!(result instanceof Promise)) return undefined;
    this.isCollecting = true;
    return result.finally(finish);
  }

  clear(): void {
    if (this.#draftsOnReset === 0 || this.#published) return this.series.clear();

    this.#published = this.series;
    this.series = this.#unlisted();
  }

  /** False if other threads have another metric of the name there. */
  enter(directory: Directory): boolean {
    this.#publishDraft();
    const home = this.isShared ? this.store.entry : undefined;
    const membership = directory.enter(this.definition, home);
    if (!membership) return false;

    this.#memberships.set(directory, membership);
    if (home) return true;

    const { series } = this;
    this.#moveTo(
      new OwnSeries(new SeriesStore(membership.series, this.definition, this.#collects)),
    );
    series.store.entry.remove();
    return true;
  }

  /** The metric goes on with its own thread's values. */
  leave(directory: Directory): void {
    this.#publishDraft();
    const all = [...this.#memberships.keys()];
    const isHome = all[0] === directory;
    if (isHome) this.#moveTo(this.#unlisted());

    for (const left of isHome ? all : [directory]) {
      this.#memberships.get(left)?.share.leave();
      this.#memberships.delete(left);
    }
    if (isHome) for (const other of all.slice(1)) this.enter(other);
  }

  #unlisted(): OwnSeries {
    return OwnSeries.unlisted(this.definition, this.#collects);
  }

  #moveTo(next: OwnSeries): void {
    next.takeOver(this.series);
    this.series = next;
  }

  #publishDraft(): void {
    if (!this.#published) return;

    const draft = this.series;
    this.#moveTo(this.#published);
    this.#published = undefined;
    draft.store.entry.remove();
  }
}

export function stateOf(metric: unknown): MetricState | undefined {
  return (metric as { [STATE]?: MetricState } | undefined)?.[STATE];
}
