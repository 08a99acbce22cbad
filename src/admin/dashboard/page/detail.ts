import type { Detail } from '../wire.js';
import { DistributionChart } from './distribution-chart.js';
import { byId, setText } from './dom.js';
import { type Figure, figureList } from './figures.js';
import {
  compact,
  estimateText,
  exact,
  formatOf,
  MISSING,
  orMissing,
  rateFormatOf,
  tagsText,
  totalFormatOf,
} from './format.js';
import type { Point } from './history.js';
import { TimeChart } from './time-chart.js';

const QUANTILES = ['min', 'p50', 'p95', 'p99', 'max'] as const;

function hasReservoir({ kind }: Detail): boolean {
  return kind === 'timer' || kind === 'histogram';
}

function figuresOf(detail: Detail): Figure[] {
  const { kind, unit, level, count, error, quantiles, estimates = {}, mean } = detail;
  if (error !== undefined) return [['error', error, 'bad']];

  if (hasReservoir(detail)) {
    const format = formatOf(detail);
    const spread: Figure[] =
      mean === undefined
        ? QUANTILES.map((name) => [name, orMissing(format, quantiles?.[name])])
        : [
            ['mean', format(mean)],
            ...Object.entries(estimates).map(([name, one]): Figure => [
              name,
              estimateText(format, one),
            ]),
          ];
    return [['count', orMissing(exact, count)], ...spread];
  }

  const value = count ?? level ?? MISSING;
  const format = totalFormatOf(detail);
  return [
    [kind === 'gauge' ? 'value' : 'count', typeof value === 'number' ? format(value) : value],
    ['unit', format === exact ? unit : undefined],
  ];
}

/** The selected series: its figures, and the charts that suit its kind. */
export class DetailPanel {
  readonly #showFigures = figureList(byId('figures'));

  readonly #level = new TimeChart(byId('level-chart'), [
    { field: 'level', label: 'Value', hue: 'first', filled: true },
  ]);
  readonly #rate = new TimeChart(byId('rate-chart'), [
    { field: 'rate', label: 'Now', hue: 'first', filled: true },
    { field: 'minuteRate', label: '1 min', hue: 'second' },
  ]);
  readonly #percentiles = new TimeChart(byId('percentile-chart'), [
    { field: 'p50', label: 'p50', hue: 'first' },
    { field: 'p95', label: 'p95', hue: 'second' },
    { field: 'p99', label: 'p99', hue: 'third' },
  ]);
  readonly #distribution = new DistributionChart(byId('distribution-chart'));

  show(detail: Detail, points: readonly Point[]): void {
    const { key, kind, description, count, bins, mean } = detail;
    this.#showHeading(key, tagsText(detail), description ? `${kind} · ${description}` : kind);
    this.#showFigures(figuresOf(detail));

    const format = formatOf(detail);
    const hasLevel = points.some(({ level }) => level !== undefined);
    this.#level.show(hasLevel ? points : undefined, format);
    this.#rate.show(count === undefined ? undefined : points, rateFormatOf(detail));
    this.#percentiles.show(hasReservoir(detail) && mean === undefined ? points : undefined, format);

    if (hasReservoir(detail)) this.#distribution.show(bins, format);
    else this.#distribution.hide();
  }

  showNothing(reason: string): void {
    this.#showHeading(reason, '', '');
    this.#showFigures([]);
    for (const chart of [this.#level, this.#rate, this.#percentiles]) {
      chart.show(undefined, compact);
    }
    this.#distribution.hide();
  }

  #showHeading(key: string, tags: string, description: string): void {
    setText(byId('detail-key'), key);
    setText(byId('detail-tags'), tags);
    setText(byId('detail-description'), description);
  }
}
