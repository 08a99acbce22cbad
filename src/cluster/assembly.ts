// From the cluster's files to the columns of one snapshot.

import { quote } from '../base/errors.js';
import { stepDone, type Steps } from '../base/steps.js';
import { systemTick } from '../base/system-tick.js';
import type { Needs } from '../snapshot/capture.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { filterInSteps, type MetricFilter, selectRows } from '../snapshot/filter.js';
import { conform } from '../snapshot/merge/conform.js';
import { combine } from '../snapshot/merge/union.js';
import { lastValueStands } from './ledger.js';
import { hasEnded } from './process-names.js';
import { FOREVER, type ProcessSheet, seriesId } from './protocol.js';
import type { Reading } from './reader.js';
import { aged, type Remains, remainsIn, remainsOfProcess, removalsAfter } from './remains.js';
import type { Troubles } from './troubles.js';

/** About how many counters could be read in the time that one series is looked up by its id. */
const LOOKUP_COST = 8;

/** For each gauge whose last value stands, the process that changed it last. */
function* lastSetters(live: readonly ProcessSheet[]): Steps<Map<string, { sheet: ProcessSheet }>> {
  const latest = new Map<string, { tick: number; sheet: ProcessSheet }>();
  for (const sheet of live) {
    for (const [id, tick] of sheet.notes.changes) {
      if (tick > (latest.get(id)?.tick ?? -Infinity)) latest.set(id, { tick, sheet });
      if (stepDone(LOOKUP_COST)) yield;
    }
  }
  return latest;
}

/** The series of live processes, less the gauges that another process has set since. */
function* currentSeries(live: readonly ProcessSheet[]): Steps<Columns[]> {
  const setters = yield* lastSetters(live);
  const current: Columns[] = [];

  for (const sheet of live) {
    for (const columns of sheet.sections[0]!) {
      const { key, definition, tagKeys } = columns.shape;
      const stands = (row: number): boolean =>
        (setters.get(seriesId(key, tagKeys[row]!))?.sheet ?? sheet) === sheet;

      const standing = lastValueStands(definition) ? selectRows(columns, stands) : columns;
      if (standing.shape.tagKeys.length > 0) current.push(standing);
      if (stepDone(LOOKUP_COST * tagKeys.length)) yield;
    }
  }
  return current;
}

/** What the reader will not show is not merged. */
function needed(columns: Columns, needs: Needs): Columns {
  const { shape, rates, distributions, lives, exemplars } = columns;
  return columnsOf(shape, {
    ...columns,
    rates: needs.rates ? rates : undefined,
    distributions: needs.distributions(shape.definition) ? distributions : undefined,
    lives: needs.lives ? lives : undefined,
    exemplars: needs.exemplars ? exemplars : undefined,
  });
}

/** A dead process counts the same before the primary has folded it as after. */
export function* assemble(
  { retired, processes }: Reading,
  needs: Needs,
  filter: MetricFilter | undefined,
  troubles: Troubles,
): Steps<readonly Columns[]> {
  const live: ProcessSheet[] = [];
  const remains: Remains[] = [];

  for (const [name, sheet] of processes) {
    const folded = retired?.stamp.folded[name] ?? 0;
    if (folded === FOREVER) continue;

    if (sheet.stamp.due !== undefined && !hasEnded(name)) live.push(sheet);
    else remains.push(...remainsOfProcess(sheet));
    remains.push(...removalsAfter(folded, sheet));
    yield;
  }

  const now = systemTick();
  const past = [...remains, ...remainsIn(retired)].flatMap((one) => aged(one, now).columns);
  const parts = conform([...(yield* currentSeries(live)), ...past], (key) =>
    troubles.tell(`Processes define ${quote(key)} differently, and the newest definition is shown`),
  );
  return yield* combine(
    yield* filterInSteps(
      parts.map((part) => needed(part, needs)),
      filter,
    ),
  );
}
