// Summaries as a table, in units that people read.

import { figure, formatOf, MISSING, rateFigure } from '../formats/terminal/figures.js';
import { type Column, table } from '../formats/terminal/table.js';
import { type SeriesSummary, type Statistic, statisticsOf } from './summary.js';

const NO_SKETCH =
  'Percentiles of a whole run need a sketch, the default reservoir, and memory for it.';

export function statisticText(series: SeriesSummary, statistic: Statistic): string {
  const value = series[statistic];
  if (value === null || value === undefined) return MISSING;
  if (statistic !== 'count' && statistic !== 'rate') return formatOf(series)(value);

  // A counter or a meter counts its unit. A timer or a histogram counts values.
  const format = ['counter', 'meter'].includes(series.kind) ? formatOf(series) : figure;
  if (statistic === 'count') return format(value);
  return `${(format === figure ? rateFigure : format)(value)}/s`;
}

export function summaryColumns(percentiles: readonly number[]): Column<SeriesSummary>[] {
  return [
    { title: 'name', cell: ({ name }) => name },
    ...statisticsOf(percentiles).map((statistic) => ({
      title: statistic,
      cell: (series: SeriesSummary) => statisticText(series, statistic),
      right: true,
    })),
  ];
}

/** Says why a series that recorded values has no percentiles, if there is one. */
export function footnotes(all: readonly SeriesSummary[]): string[] {
  return all.some(({ mean, max }) => mean !== null && max === null) ? [NO_SKETCH] : [];
}

export function summaryLines(
  all: readonly SeriesSummary[],
  percentiles: readonly number[],
): string[] {
  return [...table(summaryColumns(percentiles), all), ...footnotes(all)];
}
