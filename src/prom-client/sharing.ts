// What makes a registry with a name the same in every thread.

import { quote, warn } from '../base/errors.js';
import { conflict } from '../catalog/definitions/reconcile.js';
import { isFirstThread } from '../engine/share.js';
import { processEngine } from '../engine/thread.js';
import { Directory } from '../registry/prom-client/directory.js';
import { announceReader } from '../registry/prom-client/readers.js';
import type { SeriesStore } from '../registry/prom-client/series-store.js';
import { type MetricState, stateOf } from './metric-state.js';
import { startPublishing, stopPublishing } from './publishing.js';
import { RemoteMetric } from './remote-metric.js';

/** Copies of the package in one thread have one engine, and find each other's registries on it. */
const BY_NAME = Symbol.for('shardmeter.prom-client.registries');

const engine = processEngine as { [BY_NAME]?: Map<string, Pick<Sharing, 'end'>> };
const byName = (engine[BY_NAME] ??= new Map());

export class Sharing {
  readonly name: string;
  readonly directory: Directory;

  /** By the name that each was registered under. */
  readonly #members = new Map<string, MetricState>();
  readonly #remotes = new WeakMap<SeriesStore, RemoteMetric>();
  #hasEnded = false;

  constructor(name: string, mayTakeOver: boolean) {
    const earlier = byName.get(name) as Pick<Sharing, 'end'> | undefined;
    if (earlier instanceof Sharing && !mayTakeOver) {
      throw conflict(`This thread already has a registry called ${quote(name)}`);
    }

    // A test runner loads the package anew for each file, which must start with empty registries.
    earlier?.end();
    byName.set(name, this);
    this.name = name;
    this.directory = Directory.named(name);
  }

  add(name: string, metric: unknown): void {
    const state = stateOf(metric);
    if (this.#hasEnded || this.#members.get(name) === state) return;

    this.#withdraw(name);
    // One that has been renamed since it was defined would clash with another of its old name.
    if (state?.definition.name !== name) return;

    if (state.enter(this.directory)) {
      this.#members.set(name, state);
      return startPublishing(state);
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
    if (isFirstThread && !this.#hasEnded) this.directory.removeUnused(name);
  }

  /** This thread's metrics and those of the others, in order of creation. */
  list(own: Readonly<Record<string, unknown>>): unknown[] {
    // Programs change a registry's `_metrics` themselves.
    for (const [name, state] of this.#members) {
      if (stateOf(own[name]) !== state) this.#withdraw(name);
    }
    if (this.#hasEnded || !processEngine.hasOtherThreads) return Object.values(own);

    announceReader();
    const listed = new Set<unknown>();
    for (const store of this.directory.stores()) {
      const { name } = store.definition;
      listed.add(Object.hasOwn(own, name) ? own[name] : this.#remote(store));
    }
    return [...new Set([...listed, ...Object.values(own)])];
  }

  /** From here on the registry stays within its thread. */
  end(): void {
    this.remove();
    this.#hasEnded = true;
  }

  #withdraw(name: string): void {
    const state = this.#members.get(name);
    if (!state) return;

    this.#members.delete(name);
    state.leave(this.directory);
    stopPublishing(state);
  }

  #remote(store: SeriesStore): RemoteMetric {
    const remote = this.#remotes.get(store) ?? new RemoteMetric(store);
    this.#remotes.set(store, remote);
    return remote;
  }
}
