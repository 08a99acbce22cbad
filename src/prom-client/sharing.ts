// What makes a registry with a name the same in every thread: its metrics are the families of a catalog.

import { quote, warn } from '../base/errors.js';
import { wellKnownCatalog } from '../catalog/catalog-store.js';
import type { Catalog } from '../catalog/catalog.js';
import { Collector } from '../catalog/collectors/collector.js';
import { attachCollector, publishCollected } from '../catalog/collectors/publishing.js';
import { conflict } from '../catalog/definitions/reconcile.js';
import { isFirstThread, removeIfUnheld } from '../engine/hold.js';
import { processEngine } from '../engine/thread.js';
import { type MetricState, stateOf } from './metric-state.js';
import { familiesIn, remoteMetric } from './remote-metric.js';
import { onNewWorker } from './workers.js';

/** A metric with a longer name stays within its thread, since the name would be no key. */
const LONGEST_KEY = 20_000;

export function catalogNamed(name: string): Catalog {
  return wellKnownCatalog(`prom-client registry ${name}`);
}

/** Copies of the package in one thread have one engine, and find each other's registries on it. */
const BY_NAME = Symbol.for('shardmeter.prom-client.registries');

const engine = processEngine as { [BY_NAME]?: Map<string, Pick<Sharing, 'end'>> };
const byName = (engine[BY_NAME] ??= new Map());

export class Sharing {
  readonly name: string;
  readonly catalog: Catalog;

  /** By the name that each was registered under. */
  readonly #members = new Map<string, MetricState>();
  /** Runs before the metrics' own collectors, and finds those that a program has assigned since. */
  readonly #review: Collector;
  readonly #stopWatching: () => void;
  #hasEnded = false;

  /** `review` catches up with what the program has changed in the registry. */
  constructor(name: string, mayTakeOver: boolean, review: () => void) {
    const earlier = byName.get(name) as Pick<Sharing, 'end'> | undefined;
    if (earlier instanceof Sharing && !mayTakeOver) {
      throw conflict(`This thread already has a registry called ${quote(name)}`);
    }

    // A test runner loads the package anew for each file, which must start with empty registries.
    earlier?.end();
    byName.set(name, this);
    this.name = name;
    this.catalog = catalogNamed(name);

    this.#review = new Collector('A registry', () => {
      review();
      for (const state of this.#members.values()) this.#attachCollector(state);
    });
    attachCollector(this.catalog, this.#review);

    // A worker that has just started gets one set of values for its first scrape.
    this.#stopWatching = onNewWorker(() => publishCollected(this.catalog));
  }

  add(name: string, metric: unknown): void {
    const state = stateOf(metric);
    if (this.#hasEnded || this.#members.get(name) === state) return;

    this.#withdraw(name);
    // One that has been renamed since it was defined would clash with another of its old name.
    if (state?.series.family.key !== name || name.length > LONGEST_KEY) return;

    if (state.enter(this.catalog)) {
      this.#members.set(name, state);
      return this.#attachCollector(state);
    }
    warn(
      'SHARDMETER_CONFLICT',
      `Another thread has a different metric called ${quote(name)}, so this one stays within its ` +
        'thread. Give both the same type, labels, options and registries, or different names.',
    );
  }

  /** Without a name, every metric. Those that other live threads have stay. */
  remove(name?: string): void {
    for (const one of name === undefined ? [...this.#members.keys()] : [name]) this.#withdraw(one);
    if (!isFirstThread(processEngine) || this.#hasEnded) return;

    const families =
      name === undefined
        ? familiesIn(this.catalog)
        : [name.length <= LONGEST_KEY && this.catalog.families.find(name)];
    for (const family of families) if (family) removeIfUnheld(family.entry);
  }

  /** Programs change a registry's `_metrics` themselves. */
  withdrawAbsent(own: Readonly<Record<string, unknown>>): void {
    for (const [name, state] of this.#members) {
      if (stateOf(own[name]) !== state) this.#withdraw(name);
    }
  }

  /** This thread's metrics and those of the others, in order of creation. */
  list(own: Readonly<Record<string, unknown>>): unknown[] {
    this.withdrawAbsent(own);
    if (this.#hasEnded || !processEngine.hasOtherThreads) return Object.values(own);

    const listed = new Set<unknown>();
    for (const family of familiesIn(this.catalog)) {
      listed.add(Object.hasOwn(own, family.key) ? own[family.key] : remoteMetric(family));
    }
    return [...new Set([...listed, ...Object.values(own)])];
  }

  /** From here on the registry stays within its thread. */
  end(): void {
    this.remove();
    this.#hasEnded = true;
    this.catalog.collectors.delete(this.#review);
    this.#stopWatching();
  }

  #withdraw(name: string): void {
    const state = this.#members.get(name);
    if (!state) return;

    this.#members.delete(name);
    state.leave(this.catalog);
    if (state.collector) this.catalog.collectors.delete(state.collector);
  }

  #attachCollector(state: MetricState): void {
    const { collector, listings } = state;
    if (!collector) return;

    attachCollector(this.catalog, collector);
    for (const { family } of listings) family.collector = collector;
  }
}
