import type { Row } from '../wire.js';
import { element, type ItemView, setBadge, setText } from './dom.js';
import {
  estimateText,
  formatOf,
  MISSING,
  orMissing,
  rateFormatOf,
  tagsText,
  totalFormatOf,
} from './format.js';
import type { Point } from './history.js';
import { sparkline } from './sparkline.js';

export interface RowState {
  readonly row: Row;
  readonly points: readonly Point[];
  readonly isSelected: boolean;
  /** One row is in the tab order, and the arrow keys reach the others. */
  readonly isTabStop: boolean;
}

/** The main figure, and the smaller one under it. */
function summaryOf({ row, points }: RowState): [main: string, second: string] {
  const { kind, level, count, error, quantiles, estimates } = row;
  if (error !== undefined) return ['Failed', kind];
  if (count === undefined) {
    return [typeof level === 'number' ? totalFormatOf(row)(level) : (level ?? MISSING), kind];
  }

  const rate = orMissing(rateFormatOf(row), points.at(-1)?.rate ?? row.minuteRate);
  if (estimates?.p99) return [rate, `p99 ${estimateText(formatOf(row), estimates.p99)}`];
  return [
    rate,
    quantiles ? `p99 ${formatOf(row)(quantiles.p99)}` : `${totalFormatOf(row)(count)} in all`,
  ];
}

export function seriesRow(row: Row, select: () => void): ItemView<RowState> {
  const name = element(
    'span',
    'name',
    setText(element('span', 'key'), row.key),
    setText(element('span', 'tags'), tagsText(row)),
  );
  const spark = sparkline();
  const [main, second] = [element('span', 'key'), element('span', 'note')];

  const button = element('button', '', name, spark.root, element('span', 'reading', main, second));
  button.title = `${row.key}  ${tagsText(row)}`.trim();
  button.addEventListener('click', select);

  return {
    root: element('li', '', button),
    update(state) {
      const [mainText, secondText] = summaryOf(state);
      setBadge(main, mainText, state.row.error === undefined ? 'plain' : 'bad');
      setText(second, secondText);
      spark.draw(state.points.map(({ level, rate }) => level ?? rate));

      button.setAttribute('aria-current', String(state.isSelected));
      button.tabIndex = state.isTabStop ? 0 : -1;
    },
  };
}
