// The figures of two snapshots side by side, and how much each changed.

import { type SeriesSummary, SKETCH_ERROR, type Statistic } from '../../harness/summary.js';
import { compareText } from '../../names/tags.js';

/** One statistic of one series, which at least one side has. */
export interface Change {
  readonly name: string;
  readonly statistic: Statistic;
  readonly before: SeriesSummary | undefined;
  readonly after: SeriesSummary | undefined;
  /** 0.1 for a rise of 10%. Infinite from 0, and undefined if a side lacks the figure. */
  readonly share: number | undefined;
}

/** Two estimates of one value can be this factor apart, one on each side of it. */
const ERROR_FACTOR = (1 + SKETCH_ERROR) ** 2;

const EXACT: readonly Statistic[] = ['count', 'rate', 'mean'];

function shareOf(statistic: Statistic, before: number, after: number): number {
  const factor = after / before;
  const isWithinError = factor <= ERROR_FACTOR && factor >= 1 / ERROR_FACTOR;
  if (after === before || (isWithinError && !EXACT.includes(statistic))) return 0;
  return (after - before) / Math.abs(before);
}

export function compare(
  befores: readonly SeriesSummary[],
  afters: readonly SeriesSummary[],
  statistics: readonly Statistic[],
): Change[] {
  // A name whose kind changed is two series, since its figures may have other units.
  const idOf = ({ name, kind }: SeriesSummary): string => `${name}\0${kind}`;
  const beforeById = new Map(befores.map((series) => [idOf(series), series]));
  const afterById = new Map(afters.map((series) => [idOf(series), series]));
  const ids = [...new Set([...beforeById.keys(), ...afterById.keys()])].sort(compareText);

  return ids.flatMap((id) => {
    const [before, after] = [beforeById.get(id), afterById.get(id)];
    const { name } = (before ?? after)!;

    return statistics.flatMap((statistic) => {
      const [from, to] = [before?.[statistic] ?? null, after?.[statistic] ?? null];
      if (from === null && to === null) return [];

      const share = from === null || to === null ? undefined : shareOf(statistic, from, to);
      return { name, statistic, before, after, share };
    });
  });
}
