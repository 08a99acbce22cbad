// One screen of `top`: two lines about the process, a heading, the body, and a line of keys.

import { table } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Target } from '../client.js';
import { isTextKey, LIVE_COLUMNS, select, type SeriesColumn } from '../series-table.js';
import { headline, type Sample, stallNotice } from './sampler.js';
import { type Line, screenSize } from './terminal.js';
import { KEYS, type ScreenState } from './view.js';

export interface Scene {
  readonly target: Target;
  view: ScreenState;
  sample: Sample;
  /** Why the sample is not the latest. */
  trouble?: string;
  /** The heading and the lines of the threads' page, safe to print. */
  threads: readonly string[];
}

interface Page {
  /** A heading, then the lines that are in sight. */
  readonly lines: readonly string[];
  readonly offset: number;
  readonly summary: string;
}

const LINES_ROUND_BODY = 4;
const HINTS = 'q quit  / filter  </> sort  r reverse  t threads  space pause  ? keys';

export function bodyHeight(): number {
  return Math.max(1, screenSize().height - LINES_ROUND_BODY);
}

function inSight<T>(all: readonly T[], wanted: number): { rows: T[]; offset: number } {
  const offset = Math.max(0, Math.min(wanted, all.length - bodyHeight()));
  return { rows: all.slice(offset, offset + bodyHeight()), offset };
}

/** The column that gives the order has an arrow, and stays however narrow the screen is. */
function columnsFor({ sort, reverse }: ScreenState): SeriesColumn[] {
  const arrow = isTextKey(sort) === reverse ? '▼' : '▲';
  return LIVE_COLUMNS.map((column) =>
    column.key === sort ? { ...column, title: column.title + arrow, spare: undefined } : column,
  );
}

function metricsPage({ view, sample }: Scene): Page {
  const selected = select(sample.series, view);
  const { rows, offset } = inSight(selected, view.offset);

  const range = rows.length < selected.length ? `${offset + 1}-${offset + rows.length} of ` : '';
  const matching = view.filter && ` match "${view.filter}", out of ${sample.series.length}`;
  return {
    lines: table(columnsFor(view), rows, screenSize().width),
    offset,
    summary: `${range}${selected.length} series${matching}`,
  };
}

function textPage([heading = '', ...body]: readonly string[], view: ScreenState): Page {
  const { rows, offset } = inSight(body, view.offset);
  return { lines: [heading, ...rows], offset, summary: 'Esc goes back' };
}

/** The screen, and the offset that it came to have. */
export function frameOf(scene: Scene): { lines: Line[]; offset: number } {
  const { target, view, sample, trouble, threads } = scene;
  const page =
    view.page === 'metrics'
      ? metricsPage(scene)
      : textPage(view.page === 'threads' ? threads : ['KEYS', ...KEYS], view);

  const [heading = '', ...body] = page.lines;
  const notes = [view.paused && 'PAUSED', trouble, page.summary, stallNotice(sample)];

  const lines: Line[] = [
    { text: safe(headline(sample, target)), style: 'bold' },
    { text: safe(notes.filter(Boolean).join('  |  ')) },
    { text: heading, style: 'inverse' },
    ...Array.from({ length: bodyHeight() }, (_, row) => ({ text: body[row] ?? '' })),
    { text: view.typing ? safe(`Filter: ${view.filter}_`) : HINTS, style: 'inverse' },
  ];
  return { lines, offset: page.offset };
}
