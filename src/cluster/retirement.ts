// The primary's own job: it folds what dead processes and removed series have left into one file,
// so that the folder and every reader's memory follow the number of live processes.

import type { Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import type { Columns } from '../snapshot/columns.js';
import { sumUpwards } from '../snapshot/merge/sums.js';
import { withThinSamples } from '../snapshot/merge/totals.js';
import { combine } from '../snapshot/merge/union.js';
import { type Folder, RETIRED } from './folder.js';
import { hasEnded } from './process-names.js';
import { FOREVER, seriesId } from './protocol.js';
import type { Reader, Reading } from './reader.js';
import { Retention } from './retention.js';
import {
  aged,
  gather,
  type RetiredTotals,
  retiredTotalsOfProcess,
  removalsAfter,
} from './retired-totals.js';
import { encodeSnapshotFile } from './snapshot-file.js';

function columnsIn(retiredTotals: readonly RetiredTotals[]): Columns[] {
  return retiredTotals.flatMap(({ columns }) => columns);
}

function* heldSeries(
  processes: Reading['processes'],
  dead: ReadonlySet<string>,
): Steps<Set<string>> {
  const held = new Set<string>();
  for (const [name, { sections }] of processes) {
    for (const { seriesList } of dead.has(name) ? [] : sections[0]!) {
      for (const tagKey of seriesList.tagKeys) held.add(seriesId(seriesList.key, tagKey));
      yield;
    }
  }
  return held;
}

export class Retirement {
  readonly #folder: Folder;
  readonly #reader: Reader;
  readonly #retention = new Retention();

  /** These two are the truth, and the file is their copy. */
  #retiredTotals: readonly RetiredTotals[] = [];
  #folded: Readonly<Record<string, number>> = {};

  /** The tick of the file, once it has caught up with them. */
  #written: number | undefined;

  constructor(folder: Folder, reader: Reader) {
    this.#folder = folder;
    this.#reader = reader;
  }

  /** While there is nothing to fold, it reads only the stamps. */
  *sweep(): Steps<void> {
    const now = systemTick();
    const names = this.#reader.processes();

    // Death is established before a file is read, so that what is read is final.
    const dead = new Set(names.filter(hasEnded));
    const hasRemovals = (name: string): boolean =>
      (this.#reader.stampOf(name)?.removed ?? 0) > (this.#folded[name] ?? 0);

    const isIdle =
      dead.size === 0 &&
      !names.some(hasRemovals) &&
      !this.#retention.isDue(now) &&
      this.#retiredTotals.every(({ until }) => until > now);
    if (!isIdle) yield* this.#fold(yield* this.#reader.read(), dead, now);

    if (this.#written === undefined || this.#reader.retiredStamp()?.tick !== this.#written) {
      yield* this.#write(now);
    }
    for (const name of dead) this.#folder.delete(name);
  }

  *#fold({ processes }: Reading, dead: ReadonlySet<string>, now: number): Steps<void> {
    const folded: Record<string, number> = {};
    const arrivals: RetiredTotals[] = [];

    for (const name of this.#reader.processes()) folded[name] = this.#folded[name] ?? 0;
    for (const [name, snapshotFile] of processes) {
      const before = this.#folded[name] ?? 0;
      const removals = removalsAfter(before, snapshotFile);
      this.#retention.noteRemoved(columnsIn(removals), now);
      arrivals.push(...removals);
      folded[name] = dead.has(name) ? FOREVER : Math.max(before, snapshotFile.stamp.removed);
    }

    for (const [name, snapshotFile] of processes) {
      if (!dead.has(name) || this.#folded[name] === FOREVER) continue;

      const retiredTotals = retiredTotalsOfProcess(snapshotFile);
      this.#retention.noteOrphaned(
        columnsIn(retiredTotals),
        new Map(snapshotFile.notes.traits),
        now,
      );
      arrivals.push(...retiredTotals);
      yield;
    }

    const all = [...arrivals, ...this.#retiredTotals].map((retiredTotals) =>
      aged(retiredTotals, now),
    );
    this.#retiredTotals = yield* this.#compact(all, yield* heldSeries(processes, dead), now);
    this.#folded = folded;
    this.#written = undefined;
  }

  *#compact(
    all: readonly RetiredTotals[],
    held: ReadonlySet<string>,
    now: number,
  ): Steps<RetiredTotals[]> {
    const compacted: RetiredTotals[] = [];

    for (const { until, columns } of gather(all)) {
      const kept: Columns[] = [];
      for (const part of columns) {
        kept.push(...this.#retention.apply(part, held, now));
        yield;
      }

      const combined = yield* combine(kept, sumUpwards);
      if (combined.length > 0) compacted.push({ until, columns: combined.map(withThinSamples) });
    }

    this.#retention.settle(columnsIn(compacted), now);
    return compacted;
  }

  *#write(tick: number): Steps<void> {
    const bytes = yield* encodeSnapshotFile({
      stamp: { tick, folded: this.#folded },
      notes: this.#retiredTotals.map(({ until }) => until),
      sections: this.#retiredTotals.map(({ columns }) => columns),
    });
    this.#folder.write(RETIRED, bytes);
    this.#written = tick;
  }
}
