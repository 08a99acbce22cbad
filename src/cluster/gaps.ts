// What follows from files that were deleted and are not back yet.

import { NANOS_PER_MILLI, NANOS_PER_SECOND } from '../base/units.js';
import type { Gap } from './copies.js';
import { ABANDONED_MILLIS } from './protocol.js';

/** Long enough for a scrape to see a gap, and for a blocked process to come back. */
const RECENT_NANOS = 30 * NANOS_PER_SECOND;

function isRecent({ since }: Gap, now: number): boolean {
  return now - since < RECENT_NANOS;
}

/** Whether the figures may lack something. A process's last publication lacks nothing. */
export function isOpen(gap: Gap, now: number): boolean {
  const { isPlaceholder, due } = gap.copy.stamp;
  return gap.isLive || ((isPlaceholder ?? due !== undefined) && isRecent(gap, now));
}

/** Whether some process's totals are absent altogether, and a live one may soon bring them back. */
export function areTotalsAwaited(gaps: readonly Gap[], now: number): boolean {
  const recent = gaps.filter((gap) => isRecent(gap, now));
  return recent.some(({ isLive }) => isLive) && recent.some(({ copy }) => copy.stamp.isPlaceholder);
}

/** A process that is not back may have a fuller copy of `retired`, which a fold would overrule. */
export function mustDelayFolding(gaps: readonly Gap[], now: number): boolean {
  const longest = ABANDONED_MILLIS * NANOS_PER_MILLI;
  return gaps.some(({ isLive, since }) => isLive && now - since < longest);
}
