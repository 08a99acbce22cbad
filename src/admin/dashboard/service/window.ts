// The last seconds of a service's requests, as two readings of their totals. The dashboard's server
// and `top` each keep one window.

import { stepDone, type Steps } from '../../../base/steps.js';
import type { RegistrySnapshot } from '../../../snapshot/snapshot.js';
import type { Side } from './naming.js';
import { readRequests, type RequestReading, type RequestSeries } from './requests.js';

/** The window is at least this long once it has filled, and at most one step longer. */
const WINDOW_SECONDS = 10;
const STEP_SECONDS = 5;

export interface Span {
  readonly now: RequestReading;
  /** Missing at the first reading. */
  readonly start: RequestReading | undefined;
}

/** A series, and the same series at the window's start if it was there. */
export interface Change {
  readonly now: RequestSeries;
  readonly before: RequestSeries | undefined;
}

export function countOf(series: RequestSeries | undefined): number {
  return series?.columns.counts[series.row] ?? 0;
}

/** A series that was made again, or whose process was, counts from nothing. */
function continues(now: RequestSeries, before: RequestSeries): boolean {
  if (now.columns.seriesIds[now.row] !== before.columns.seriesIds[before.row]) return false;

  const earlier = before.columns.buckets[before.row] ?? [];
  const buckets = now.columns.buckets[now.row] ?? [];
  return countOf(now) >= countOf(before) && buckets.every((count, at) => count >= earlier[at]!);
}

export function* changesIn({ now, start }: Span, side: Side): Steps<Change[]> {
  const changes: Change[] = [];

  for (const [key, family] of now.families) {
    const earlier = start?.families.get(key);
    for (const [tagKey, series] of family) {
      if (series.naming.side !== side) break;

      const before = earlier?.get(tagKey);
      changes.push({
        now: series,
        before: before && continues(series, before) ? before : undefined,
      });
      if (stepDone()) yield;
    }
  }
  return changes;
}

export class ServiceWindow {
  /** Oldest first, each at least a step after the one before. */
  #readings: RequestReading[] = [];

  *add(snapshot: RegistrySnapshot): Steps<Span> {
    const now = yield* readRequests(snapshot, this.#readings.at(-1));
    const before = this.#readings.filter(({ seconds }) => seconds < now.seconds);
    const first = before.findLastIndex(({ seconds }) => now.seconds - seconds >= WINDOW_SECONDS);

    const kept = before.slice(Math.max(0, first));
    const isDue = now.seconds - (kept.at(-1)?.seconds ?? -Infinity) >= STEP_SECONDS;
    this.#readings = isDue ? [...kept, now] : kept;
    return { now, start: kept[0] };
  }
}
