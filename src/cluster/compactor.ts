// The leader's job. It folds the totals of dead processes and removed series into the one file
// `retired`, so that the directory and every reader's memory follow the number of live processes.
// All its state is in that file, so any process can take the job over at any moment.

import type { Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';
import type { SeriesList } from '../catalog/series/series-list.js';
import type { Columns } from '../snapshot/columns.js';
import { firstRowFrom } from '../snapshot/merge/alignment.js';
import { upwards } from '../snapshot/merge/sums.js';
import { withThinSamples } from '../snapshot/merge/totals.js';
import { combine } from '../snapshot/merge/union.js';
import type { Connection } from './connection.js';
import { isOpen, mustDelayFolding } from './gaps.js';
import { lastFoldOf, originsOf } from './lineage.js';
import { hasEnded } from './process-names.js';
import { FOREVER, type ProcessFile, type RetiredFile, type RetiredStamp } from './protocol.js';
import { type IsInUse, Retention } from './retention.js';
import {
  aged,
  groupByEnd,
  removalsAfter,
  type RetiredTotals,
  retiredTotalsIn,
  retiredTotalsOfProcess,
} from './retired-totals.js';
import { checkedFile, SnapshotFileEncoder } from './snapshot-file.js';

function columnsIn(retiredTotals: readonly RetiredTotals[]): Columns[] {
  return retiredTotals.flatMap(({ columns }) => columns);
}

function inUseBy(live: readonly ProcessFile[]): IsInUse {
  const listsByKey = new Map<string, SeriesList[]>();
  for (const { seriesList } of live.flatMap(({ sections }) => sections[0]!)) {
    const lists = listsByKey.get(seriesList.key) ?? [];
    lists.push(seriesList);
    listsByKey.set(seriesList.key, lists);
  }

  return (key, tagKey) =>
    (listsByKey.get(key) ?? []).some(
      ({ tagKeys }) =>
        tagKey >= tagKeys[0]! &&
        tagKey <= tagKeys.at(-1)! &&
        tagKeys[firstRowFrom(tagKeys, tagKey)] === tagKey,
    );
}

/** Sums the totals whose reservoirs empty at the same time, and drops what is not to be kept. */
function* sumUp(
  all: readonly RetiredTotals[],
  retention: Retention,
  isInUse: IsInUse,
  now: number,
): Steps<RetiredTotals[]> {
  const summed: RetiredTotals[] = [];

  for (const { until, columns } of groupByEnd(all.map((totals) => aged(totals, now)))) {
    const kept: Columns[] = [];
    for (const part of columns) {
      kept.push(...retention.apply(part, isInUse, now));
      yield;
    }

    const combined = yield* combine(kept, { round: upwards });
    if (combined.length > 0) summed.push({ until, columns: combined.map(withThinSamples) });
  }

  retention.finishPass(columnsIn(summed), now);
  return summed;
}

/** The file that follows `previous`, with what the processes' files add to it. */
function* fold(
  previous: RetiredFile | undefined,
  processes: ReadonlyMap<string, ProcessFile>,
  dead: ReadonlySet<string>,
  isGone: (name: string) => boolean,
): Steps<RetiredFile> {
  const now = systemTick();
  const retention = new Retention(previous?.appendix);
  const before = previous?.stamp.folded ?? {};
  const folded = Object.fromEntries(Object.entries(before).filter(([name]) => !isGone(name)));
  const arrivals: RetiredTotals[] = [];

  for (const [name, file] of processes) {
    const removals = removalsAfter(before[name] ?? 0, file);
    retention.noteRemoved(columnsIn(removals), now);
    arrivals.push(...removals);
    folded[name] = dead.has(name) ? FOREVER : Math.max(before[name] ?? 0, file.stamp.removed);
  }

  for (const [name, file] of processes) {
    if (!dead.has(name) || before[name] === FOREVER) continue;

    const totals = retiredTotalsOfProcess(file);
    retention.noteOrphaned(columnsIn(totals), new Map(file.notes.traits), now);
    arrivals.push(...totals);
    yield;
  }

  const live = [...processes].filter(([name]) => !dead.has(name)).map(([, file]) => file);
  const all = [...arrivals, ...retiredTotalsIn(previous)];
  const totals = yield* sumUp(all, retention, inUseBy(live), now);
  const hasGained = Object.entries(folded).some(([name, serial]) => serial > (before[name] ?? 0));
  const lastFold = hasGained ? now : previous ? lastFoldOf(previous.stamp) : 0;
  return {
    stamp: { tick: now, folded, origins: previous ? originsOf(previous.stamp) : [now], lastFold },
    notes: totals.map(({ until }) => until),
    sections: totals.map(({ columns }) => columns),
    appendix: retention.save(),
  };
}

/** The first tick at which a reservoir empties or a series expires. */
function nextExpiry({ notes, appendix = [] }: RetiredFile): number {
  const deadlines = appendix.flatMap((family) => family.deadlines.map(([, tick]) => tick));
  return [...notes, ...deadlines].reduce((a, b) => Math.min(a, b), FOREVER);
}

export class Compactor {
  readonly #connection: Connection;
  readonly #name: string;
  readonly #encoder = new SnapshotFileEncoder();

  /** Of what this process last wrote. */
  #written: RetiredStamp | undefined;
  #nextExpiry = FOREVER;

  constructor(connection: Connection, name: string) {
    this.#connection = connection;
    this.#name = name;
  }

  /** While there is nothing to fold, it reads only the stamps. */
  *compact(): Steps<void> {
    const { directory, copies, reader } = this.#connection;
    const names = reader.processes();

    // Death is established before a file is read, so that what is read is final.
    const dead = new Set(names.filter(hasEnded));
    if (dead.size === 0 && this.#isUpToDate(names)) return;
    if (mustDelayFolding(copies.survey(), systemTick())) return;

    const commit = directory.beginRetiredUpdate(this.#name);
    const { retired, isRetiredLost, processes, gaps } = yield* reader.read();
    const now = systemTick();
    if (isRetiredLost || mustDelayFolding(gaps, now)) return;

    // Folding a copy that may lack something would end the sign of that before a scrape saw it.
    for (const gap of gaps) if (isOpen(gap, now)) dead.delete(gap.name);

    // A process's entry may go only once its file has, or the file would be counted again.
    const listed = new Set([...reader.processes(), ...processes.keys()]);
    const isGone = (name: string): boolean => !listed.has(name) && hasEnded(name);
    const next = yield* fold(retired, processes, dead, isGone);
    const bytes = yield* this.#encoder.encode(next);
    if (!commit(bytes)) return;

    copies.retired = checkedFile(bytes, copies.retired);
    this.#written = next.stamp;
    this.#nextExpiry = nextExpiry(next);
    for (const name of dead) directory.delete(name);
  }

  #isUpToDate(names: readonly string[]): boolean {
    const { reader } = this.#connection;
    const stamp = this.#written;
    if (!stamp || reader.retiredStamp()?.tick !== stamp.tick) return false;

    const hasNewRemovals = (name: string): boolean =>
      (reader.stampOf(name)?.removed ?? 0) > (stamp.folded[name] ?? 0);
    return systemTick() < this.#nextExpiry && !names.some(hasNewRemovals);
  }
}
