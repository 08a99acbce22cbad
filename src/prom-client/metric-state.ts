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

  /** Until the promise that a `collect()` has returned settles. */
  pendingCollect: Promise<unknown> | undefined;

  readonly #metric: Collecting;
  readonly #collects: boolean;

  /** The first has the series. */
  readonly #memberships = new Map<Directory, Membership>();

  /** While `series` is a draft: the series that readers still see. */
  #published: OwnSeries | undefined;
  #draftsOnReset = 0;
  #lastCollect: 'done' | 'failed' | undefined;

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

  /** False if the last `collect()` failed, or the first is still at work. */
  get hasValues(): boolean {
    return this.#lastCollect === undefined ? !this.pendingCollect : this.#lastCollect === 'done';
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
    const finish = (outcome: 'done' | 'failed'): void => {
      this.#draftsOnReset -= drafts;
      this.pendingCollect = undefined;
      this.#lastCollect = outcome;
      this.#publishDraft();
    };
    const fail = (error: unknown): never => {
      finish('failed');
      throw error;
    };

    let result: unknown;
    this.#draftsOnReset += drafts;
    try {
      result = this.#metric.collect();
    } catch (error) {
      fail(error);
    }

    if (!(result instanceof Promise)) return void finish('done');
    return (this.pendingCollect = result.then(() => finish('done'), fail));
  }

  clear(): void {
    if (this.#draftsOnReset === 0 || this.#published) return this.series.clear();

    this.#published = this.series;
    this.series = this.#unlisted();
  }

  /** False if other threads have another metric of the name there. */
  enter(directory: Directory): boolean {
    const home = this.isShared ? this.store.entry : undefined;
    const membership = directory.enter(this.definition, home);
    if (!membership) return false;

    this.#memberships.set(directory, membership);
    if (home) return true;

    // What it has so far becomes a draft of its shared series.
    this.#publishDraft();
    const store = new SeriesStore(membership.series, this.definition, this.#collects);
    this.#published = new OwnSeries(store);

    // Until a gauge has been collected, other threads would read a 0 that nobody measured.
    const isEarly = this.definition.type === 'gauge' && this.#collects && !this.#lastCollect;
    if (!isEarly || !processEngine.hasOtherThreads) this.#publishDraft();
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
