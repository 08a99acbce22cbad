// From the cluster's files to the parts of one snapshot, which merger.ts then adds up.

import { stepDone, type Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';
import type { Columns } from '../snapshot/columns.js';
import { selectRows } from '../snapshot/filter.js';
import { mergesByLast } from './change-tracker.js';
import { hasEnded } from './process-names.js';
import { type ProcessFile, seriesKey } from './protocol.js';
import type { ClusterFiles } from './reader.js';
import {
  aged,
  removalsAfter,
  type RetiredTotals,
  retiredTotalsIn,
  retiredTotalsOfProcess,
} from './retired-totals.js';

/** Whether a process has neither ended nor left the view. */
export function isLive(name: string, { stamp }: ProcessFile): boolean {
  return stamp.due !== undefined && !hasEnded(name);
}

/** For each gauge that merges by `'last'`, the file of the process that changed it last. */
function* lastSetters(live: readonly ProcessFile[]): Steps<Map<string, { file: ProcessFile }>> {
  const latest = new Map<string, { tick: number; file: ProcessFile }>();
  for (const file of live) {
    for (const [series, tick] of file.notes.changes) {
      if (tick > (latest.get(series)?.tick ?? -Infinity)) latest.set(series, { tick, file });
      if (stepDone()) yield;
    }
  }
  return latest;
}

/** The series of live processes, less the gauges that another process has set since. */
function* currentSeries(live: readonly ProcessFile[]): Steps<Columns[]> {
  const setters = yield* lastSetters(live);
  const current: Columns[] = [];

  for (const file of live) {
    for (const columns of file.sections[0]!) {
      const { key, definition, tagKeys } = columns.seriesList;
      if (!mergesByLast(definition)) {
        current.push(columns);
        continue;
      }

      const isLatest = (row: number): boolean =>
        (setters.get(seriesKey(key, tagKeys[row]!))?.file ?? file) === file;
      const latest = selectRows(columns, isLatest);
      if (latest.seriesList.tagKeys.length > 0) current.push(latest);
      if (stepDone(tagKeys.length)) yield;
    }
  }
  return current;
}

/** Newest first. A dead process counts the same before the leader has folded it as after. */
export function* assemble({ retired, processes }: ClusterFiles): Steps<Columns[]> {
  const live: ProcessFile[] = [];
  const unfolded: RetiredTotals[] = [];

  for (const [name, file] of processes) {
    // Either all of the file is in `retired`, or this is an old copy that stands in for a lost one.
    const folded = retired?.stamp.folded[name] ?? 0;
    if (folded > file.stamp.removed) continue;

    if (isLive(name, file)) live.push(file);
    else unfolded.push(...retiredTotalsOfProcess(file));
    unfolded.push(...removalsAfter(folded, file));
    yield;
  }

  const now = systemTick();
  const past = [...unfolded, ...retiredTotalsIn(retired)];
  return [...(yield* currentSeries(live)), ...past.flatMap((totals) => aged(totals, now).columns)];
}
