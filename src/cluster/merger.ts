import { checkFunction } from '../base/checks.js';
import { quote } from '../base/errors.js';
import { type Pause, runAtOnce, type Steps } from '../base/steps.js';
import { programDate, systemTick } from '../base/time.js';
import { NANOS_PER_SECOND } from '../base/units.js';
import { EVERYTHING, type Needs } from '../snapshot/capture.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { filterInSteps, type MetricFilter } from '../snapshot/filter.js';
import { conform } from '../snapshot/merge/conform.js';
import { combine } from '../snapshot/merge/union.js';
import { RegistrySnapshot, snapshotOf, type Snapshotter } from '../snapshot/snapshot.js';
import { assemble } from './assembly.js';
import { Connection } from './connection.js';
import { areTotalsAwaited } from './gaps.js';
import { hasEnded } from './process-names.js';
import type { Publisher } from './publisher.js';
import { stalenessOf } from './staleness.js';

/** It can travel to another thread. */
export interface MergerHandle {
  readonly path: string;
  readonly timeoutNanos: number;
}

const POLL_INTERVAL: Pause = { millis: 2 };

/** A process whose file was deleted writes it again within this time, unless it is stuck. */
const REWRITE_NANOS = NANOS_PER_SECOND;

/** Leaves out the columns that will not be shown, so that they are not merged. */
function onlyNeeded(columns: Columns, needs: Needs): Columns {
  const { seriesList, rates, distributions, lifetimeBuckets, exemplars } = columns;
  return columnsOf(seriesList, {
    ...columns,
    rates: needs.rates ? rates : undefined,
    distributions: needs.distributions(seriesList.definition) ? distributions : undefined,
    lifetimeBuckets: needs.lifetimeBuckets ? lifetimeBuckets : undefined,
    exemplars: needs.exemplars ? exemplars : undefined,
  });
}

/**
 * Takes snapshots of a cluster. Only a main thread has a publisher. Any other thread reads its own
 * process's file as it does the rest, or its registry while there are no files.
 */
export class Merger implements Snapshotter {
  readonly #connection: Connection;
  readonly #registry: Snapshotter;
  readonly #timeoutNanos: number;
  readonly #publisher: Publisher | undefined;

  constructor(
    connection: Connection,
    registry: Snapshotter,
    timeoutNanos: number,
    publisher?: Publisher,
  ) {
    this.#connection = connection;
    this.#registry = registry;
    this.#timeoutNanos = timeoutNanos;
    this.#publisher = publisher;
  }

  static attach({ path, timeoutNanos }: MergerHandle, registry: Snapshotter): Merger {
    return new Merger(new Connection(path), registry, timeoutNanos);
  }

  snapshot(filter?: MetricFilter): RegistrySnapshot {
    if (this.#isAlone()) return this.#registry.snapshot(filter);

    if (this.#publisher) runAtOnce(this.#publisher.publish());
    return runAtOnce(this.#merge(EVERYTHING, filter));
  }

  /** A scrape or a report, which can afford to ask the others for new figures. */
  *captureSteps(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot> {
    if (this.#isAlone()) return yield* snapshotOf(this.#registry, needs, filter);

    const asked = systemTick();
    yield* this.#refresh(asked);
    return yield* this.#merge(needs, filter, asked);
  }

  #isAlone(): boolean {
    return !this.#publisher && !this.#connection.reader.hasFoundProcesses();
  }

  /** Has every process publish, and waits for those that can answer in time. */
  *#refresh(asked: number): Steps<void> {
    const { copies, reader, refreshSignal, warnings } = this.#connection;
    const timeoutNanos = this.#timeoutNanos;

    const known = new Set([...reader.processes(), ...copies.names]);
    let awaited = [...known].filter((name) => name !== this.#publisher?.name);
    if (awaited.length > 0) {
      warnings.attempt('Other processes cannot be asked for new figures', () =>
        refreshSignal.send(),
      );
    }
    if (this.#publisher) yield* this.#publisher.publish();

    const isMissing = (name: string): boolean =>
      copies.gapOf(name, copies.loadProcess(name))?.isLive === true;

    // A process that is a full timeout late with its publication is stuck. No scrape waits for it.
    const mayAnswer = (name: string): boolean => {
      const stamp = reader.stampOf(name);
      if (!stamp) return systemTick() < asked + REWRITE_NANOS && isMissing(name);

      const { tick, due = -Infinity } = stamp;
      return tick < asked && due + timeoutNanos > asked && !hasEnded(name);
    };

    while ((awaited = awaited.filter(mayAnswer)).length > 0) {
      if (systemTick() > asked + timeoutNanos) return;
      yield POLL_INTERVAL;
    }
  }

  *#merge(needs: Needs, filter: MetricFilter | undefined, asked?: number): Steps<RegistrySnapshot> {
    if (filter !== undefined) checkFunction('A filter', filter);

    const { reader, warnings } = this.#connection;
    const [time, tick] = [programDate(), systemTick()];
    const files = yield* reader.read();
    const staleness = stalenessOf(files, {
      now: tick,
      asked,
      timeoutNanos: this.#timeoutNanos,
      ownStaleSince: this.#publisher?.staleSince,
    });

    // Prometheus bridges a scrape that lacks a total, but takes a lower one for a reset.
    const all = yield* assemble(files);
    const shown = areTotalsAwaited(files.gaps, tick)
      ? all.filter(({ seriesList }) => seriesList.definition.kind === 'gauge')
      : all;

    const parts = conform([...shown, ...staleness], (key) =>
      warnings.warn(
        `Processes define ${quote(key)} differently, and the newest definition is shown`,
      ),
    );
    const wanted = yield* filterInSteps(
      parts.map((part) => onlyNeeded(part, needs)),
      filter,
    );
    const alignments = this.#connection.alignmentsFor(filter);
    const columns = yield* combine(wanted, { alignments, pool: needs.pool });
    return new RegistrySnapshot({ columns, time, tick });
  }
}
