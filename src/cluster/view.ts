import cluster from 'node:cluster';
import { isMainThread } from 'node:worker_threads';
import type { Steps } from '../base/steps.js';
import type { Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { type RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';
import type { ClusterDirectory } from './directory.js';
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

  readonly #directory: ClusterDirectory;
  #settings: Settings;

  /** A process has one writer, its main thread. A primary becomes one with its first worker. */
  #publisher: Publisher | undefined;

  readonly #start = (): void => {
    (this.#publisher ??= new Publisher(this.#directory)).start(this.#settings);
  };

  constructor(directory: ClusterDirectory, settings: Settings) {
    this.#directory = directory;
    this.#settings = settings;
  }

  join(settings: Settings): void {
    this.#settings = settings;
    this.hasLeft = false;
    if (!isMainThread) return;

    const hasOtherThreads = cluster.isWorker || Object.keys(cluster.workers ?? {}).length > 0;
    if (hasOtherThreads || this.#publisher) this.#start();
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
    return { registry, handle: { address: this.#directory.folder.address, timeoutNanos } };
  }

  #source(): Snapshotter {
    const { registry, timeoutNanos } = this.#settings;
    if (isMainThread && !this.#publisher) return registry;
    return new Merger(this.#directory, registry, timeoutNanos, this.#publisher);
  }
}
