// From the cluster's files to the columns of one snapshot.

import { quote } from '../base/errors.js';
import { stepDone, type Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import type { Needs } from '../snapshot/capture.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { filterInSteps, type MetricFilter, selectRows } from '../snapshot/filter.js';
import { conform } from '../snapshot/merge/conform.js';
import { combine } from '../snapshot/merge/union.js';
import { lastValueStands } from './change-tracker.js';
import { hasEnded } from './process-names.js';
import { FOREVER, type ProcessFile, seriesId } from './protocol.js';
import type { Reading } from './reader.js';
import {
  aged,
  type RetiredTotals,
  retiredTotalsIn,
  retiredTotalsOfProcess,
  removalsAfter,
} from './retired-totals.js';
import type { WarnOnce } from './warn-once.js';

/** About how many counters could be read in the time that one series is looked up by its id. */
const LOOKUP_COST = 8;

/** For each gauge whose last value stands, the process that changed it last. */
function* lastSetters(
  live: readonly ProcessFile[],
): Steps<Map<string, { snapshotFile: ProcessFile }>> {
  const latest = new Map<string, { tick: number; snapshotFile: ProcessFile }>();
  for (const snapshotFile of live) {
    for (const [id, tick] of snapshotFile.notes.changes) {
      if (tick > (latest.get(id)?.tick ?? -Infinity)) latest.set(id, { tick, snapshotFile });
      if (stepDone(LOOKUP_COST)) yield;
    }
  }
  return latest;
}

/** The series of live processes, less the gauges that another process has set since. */
function* currentSeries(live: readonly ProcessFile[]): Steps<Columns[]> {
  const setters = yield* lastSetters(live);
  const current: Columns[] = [];

  for (const snapshotFile of live) {
    for (const columns of snapshotFile.sections[0]!) {
      const { key, definition, tagKeys } = columns.seriesList;
      const stands = (row: number): boolean =>
        (setters.get(seriesId(key, tagKeys[row]!))?.snapshotFile ?? snapshotFile) === snapshotFile;

      const standing = lastValueStands(definition) ? selectRows(columns, stands) : columns;
      if (standing.seriesList.tagKeys.length > 0) current.push(standing);
      if (stepDone(LOOKUP_COST * tagKeys.length)) yield;
    }
  }
  return current;
}

/** What the reader will not show is not merged. */
function needed(columns: Columns, needs: Needs): Columns {
  const { seriesList, rates, distributions, lifetimeBuckets, exemplars } = columns;
  return columnsOf(seriesList, {
    ...columns,
    rates: needs.rates ? rates : undefined,
    distributions: needs.distributions(seriesList.definition) ? distributions : undefined,
    lifetimeBuckets: needs.lifetimeBuckets ? lifetimeBuckets : undefined,
    exemplars: needs.exemplars ? exemplars : undefined,
  });
}

/** A dead process counts the same before the primary has folded it as after. */
export function* assemble(
  { retired, processes }: Reading,
  needs: Needs,
  filter: MetricFilter | undefined,
  warnings: WarnOnce,
): Steps<readonly Columns[]> {
  const live: ProcessFile[] = [];
  const retiredTotals: RetiredTotals[] = [];

  for (const [name, snapshotFile] of processes) {
    const folded = retired?.stamp.folded[name] ?? 0;
    if (folded === FOREVER) continue;

    if (snapshotFile.stamp.due !== undefined && !hasEnded(name)) live.push(snapshotFile);
    else retiredTotals.push(...retiredTotalsOfProcess(snapshotFile));
    retiredTotals.push(...removalsAfter(folded, snapshotFile));
    yield;
  }

  const now = systemTick();
  const past = [...retiredTotals, ...retiredTotalsIn(retired)].flatMap(
    (one) => aged(one, now).columns,
  );
  const parts = conform([...(yield* currentSeries(live)), ...past], (key) =>
    warnings.tell(`Processes define ${quote(key)} differently, and the newest definition is shown`),
  );
  return yield* combine(
    yield* filterInSteps(
      parts.map((part) => needed(part, needs)),
      filter,
    ),
  );
}
