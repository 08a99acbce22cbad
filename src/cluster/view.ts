import cluster from 'node:cluster';
import { isMainThread } from 'node:worker_threads';
import type { Steps } from '../base/steps.js';
import type { Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { type RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';
import type { Connection } from './connection.js';
import type { Membership } from './membership.js';
import { Merger, type MergerHandle } from './merger.js';
import type { Settings } from './options.js';
import { Publisher } from './publisher.js';

/** The metrics of all processes. Give it to a renderer, the admin server or a reporter. */
export interface ClusterView extends Snapshotter, Disposable {
  /** This process's figures as of now, and the others' as they last published. It waits for none. */
  snapshot(filter?: MetricFilter): RegistrySnapshot;

  /** Publishes for the last time, as an exit does. This process's totals stay in the view. */
  leave(): void;
}

export class JoinedCluster implements ClusterView {
  hasLeft = true;

  readonly #connection: Connection;
  readonly #membership: Membership;
  #settings: Settings;

  /** Only the main thread has one, and a primary only once it has forked. */
  #publisher: Publisher | undefined;

  readonly #start = (): void => {
    (this.#publisher ??= new Publisher(this.#connection, this.#membership)).start(this.#settings);
  };

  constructor(connection: Connection, membership: Membership, settings: Settings) {
    this.#connection = connection;
    this.#membership = membership;
    this.#settings = settings;
  }

  /**
   * Whether this process does the work that one does for all. In a group that can change, and
   * a process that cannot tell takes itself for the leader.
   */
  isLeader(): boolean {
    const name = this.#publisher?.name;
    if (name === undefined) return false;

    const ask = (): boolean => this.#membership.isLeader(name);
    return this.#connection.warnings.attempt('The leader cannot be found', ask) ?? true;
  }

  join(settings: Settings): void {
    this.#settings = settings;
    this.hasLeft = false;
    if (!isMainThread) return;

    if (this.#membership.hasPeers || this.#publisher) this.#start();
    else cluster.once('fork', this.#start);
  }

  leave(): void {
    this.hasLeft = true;
    cluster.off('fork', this.#start);
    this.#publisher?.stop();
  }

  [Symbol.dispose](): void {
    this.leave();
  }

  snapshot(filter?: MetricFilter): RegistrySnapshot {
    return this.#source().snapshot(filter);
  }

  /** @internal */
  captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    return snapshotOf(this.#source(), needs, filter);
  }

  /** What another thread needs to read the view. The registry has its own way to get there. */
  shareView(): { readonly registry: Snapshotter; readonly handle: MergerHandle } {
    const { registry, timeoutNanos } = this.#settings;
    return { registry, handle: { path: this.#connection.directory.path, timeoutNanos } };
  }

  #source(): Snapshotter {
    const { registry, timeoutNanos } = this.#settings;
    if (isMainThread && !this.#publisher) return registry;
    return new Merger(this.#connection, registry, timeoutNanos, this.#publisher);
  }
}
