// A process that is stuck, or has no file, counts with what it last published. Its totals then look
// like those of an idle one, so a view has one more gauge for as long as that lasts.

import { NANOS_PER_SECOND } from '../base/units.js';
import type { SeriesList } from '../catalog/series/series-list.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { isLive } from './assembly.js';
import { isOpen } from './gaps.js';
import type { ClusterFiles } from './reader.js';

/** Figures that are younger than this are not stale, however late their process is. */
const STALE_NANOS = 2 * NANOS_PER_SECOND;

const STALENESS: SeriesList = {
  key: 'shardmeter.cluster.staleness.seconds',
  definition: {
    kind: 'gauge',
    merge: 'max',
    unit: 'seconds',
    description: 'The age of the oldest figures, while a live process is not publishing',
  },
  tagKeys: [''],
};

export interface Expectation {
  readonly now: number;
  /** When every process was asked for new figures, if they were. */
  readonly asked: number | undefined;
  readonly timeoutNanos: number;
  /** This process knows at once that it cannot publish, and this is when it last could. */
  readonly ownStaleSince: number | undefined;
}

/** The gauge, or nothing while every process is up to date. */
export function stalenessOf(
  { retired, isRetiredLost, processes, gaps, unreadSince }: ClusterFiles,
  { now, asked = -Infinity, timeoutNanos, ownStaleSince = Infinity }: Expectation,
): Columns[] {
  const late = [...processes]
    .filter(([, { stamp }]) => stamp.tick < asked || (stamp.due ?? Infinity) + timeoutNanos < now)
    .filter(([name, file]) => isLive(name, file))
    .map(([, { stamp }]) => stamp.tick);

  const stale = [...late, ...unreadSince].filter((tick) => now - tick > STALE_NANOS);

  // A copy may be older than what another process has shown, so it is stale at once.
  for (const gap of gaps.filter((one) => isOpen(one, now))) {
    const { isPlaceholder, tick } = gap.copy.stamp;
    stale.push(Math.min(isPlaceholder ? gap.since : tick, now));
  }
  if (isRetiredLost && retired) stale.push(retired.stamp.tick);

  const oldest = Math.min(ownStaleSince, ...stale);
  if (oldest === Infinity) return [];
  return [columnsOf(STALENESS, { gauges: [{ value: (now - oldest) / NANOS_PER_SECOND }] })];
}
