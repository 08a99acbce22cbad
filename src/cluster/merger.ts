import { checkFunction } from '../base/checks.js';
import { runAtOnce, type Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import { EVERYTHING, type Needs } from '../snapshot/capture.js';
import type { MetricFilter } from '../snapshot/filter.js';
import { RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';
import { assemble } from './assembly.js';
import { ClusterDirectory } from './directory.js';
import { Folder, type FolderAddress } from './folder.js';

/** It can travel to another thread. */
export interface MergerHandle {
  readonly address: FolderAddress;
  readonly timeoutNanos: number;
}

interface Publisher {
  publish(): Steps<void>;
}

/**
 * Takes snapshots of a cluster. Only a main thread has a publisher. Any other reads its own process
 * as it does the rest, or while that has not become a cluster, its registry.
 */
export class Merger implements Snapshotter {
  readonly #directory: ClusterDirectory;
  readonly #registry: Snapshotter;
  readonly #timeoutNanos: number;
  readonly #publisher: Publisher | undefined;

  constructor(
    directory: ClusterDirectory,
    registry: Snapshotter,
    timeoutNanos: number,
    publisher?: Publisher,
  ) {
    this.#directory = directory;
    this.#registry = registry;
    this.#timeoutNanos = timeoutNanos;
    this.#publisher = publisher;
  }

  static attach({ address, timeoutNanos }: MergerHandle, registry: Snapshotter): Merger {
    return new Merger(new ClusterDirectory(new Folder(address)), registry, timeoutNanos);
  }

  snapshot(filter?: MetricFilter): RegistrySnapshot {
    if (this.#isAlone()) return this.#registry.snapshot(filter);

    if (this.#publisher) runAtOnce(this.#publisher.publish());
    return runAtOnce(this.#merge(EVERYTHING, filter));
  }

  /** A scrape or a report, which can afford to ask the others for new figures. */
  *captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    if (this.#isAlone()) return yield* snapshotOf(this.#registry, needs, filter);

    yield* this.#directory.callForNews(this.#timeoutNanos, this.#publisher?.publish() ?? []);
    return yield* this.#merge(needs, filter);
  }

  #isAlone(): boolean {
    return !this.#publisher && this.#directory.reader.processes().length === 0;
  }

  *#merge(needs: Needs, filter: MetricFilter | undefined): Steps<RegistrySnapshot> {
    if (filter !== undefined) checkFunction('A filter', filter);

    const { reader, warnings } = this.#directory;
    const [time, tick] = [Date.now(), systemTick()];
    const columns = yield* assemble(
      yield* reader.read(needs.lifetimeBuckets),
      needs,
      filter,
      warnings,
    );
    return new RegistrySnapshot({ columns, time, tick });
  }
}
