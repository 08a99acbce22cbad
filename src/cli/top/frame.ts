// One screen of `top`: some lines about the process, a heading, the body, and a line of keys.

import { type Column, fittedTable } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Target } from '../client.js';
import { NO_ROUTES, ROUTE_COLUMNS, selectRoutes, serviceLine } from '../route-table.js';
import { isTextKey, select, TERMINAL_COLUMNS } from '../series-table.js';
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

type SortableColumn<Row> = Column<Row> & { readonly key?: string };

const LINES_ROUND_BODY = 4;

function hints({ view, sample }: Scene): string {
  const other =
    view.table === 'routes' ? 'Tab series' : sample.service ? 'Tab routes' : 'r reverse';
  return `q quit  / filter  </> sort  ${other}  t threads  space pause  ? keys`;
}

/** A service takes one line more. */
export function bodyHeight({ sample }: Scene): number {
  return Math.max(1, screenSize().height - LINES_ROUND_BODY - (sample.service ? 1 : 0));
}

/** The column that gives the order has an arrow, and stays however narrow the screen is. */
function withArrow<Row>(
  columns: readonly SortableColumn<Row>[],
  sort: string,
  reverse: boolean,
): Column<Row>[] {
  const arrow = isTextKey(sort) === reverse ? '▼' : '▲';
  return columns.map((column) =>
    column.key === sort ? { ...column, title: column.title + arrow, spare: undefined } : column,
  );
}

/** How many of the rows, from the first on, fit in so many lines. At least one does. */
function fitting(rows: readonly string[][], height: number): number {
  let used = 0;
  return rows.filter(({ length }, at) => (used += length) <= height || at === 0).length;
}

/** The rows that are in sight. Where rows take several lines, it scrolls further to reach the last. */
function tablePage<Row>(
  scene: Scene,
  columns: readonly Column<Row>[],
  selected: readonly Row[],
  total: number,
  noun: string,
): Page {
  const { offset: wanted, filter } = scene.view;
  const height = bodyHeight(scene);
  const start = Math.max(0, Math.min(wanted, selected.length - height));
  const near = fittedTable(columns, selected.slice(start, start + height), screenSize().width);

  const mostSkipped = near.rows.length - fitting(near.rows.toReversed(), height);
  const skipped = Math.max(0, Math.min(wanted - start, mostSkipped));
  const rest = near.rows.slice(skipped);
  const rows = rest.slice(0, fitting(rest, height));

  const offset = start + skipped;
  const range = rows.length < selected.length ? `${offset + 1}-${offset + rows.length} of ` : '';
  const matching = filter && ` match "${filter}", out of ${total}`;
  return {
    lines: [near.heading, ...rows.flat()],
    offset,
    summary: `${range}${selected.length} ${noun}${matching}`,
  };
}

function seriesPage(scene: Scene): Page {
  const { view, sample } = scene;
  const columns = withArrow(TERMINAL_COLUMNS, view.sort, view.reverse);
  return tablePage(scene, columns, select(sample.series, view), sample.series.length, 'series');
}

function routesPage(scene: Scene): Page {
  const { view, sample } = scene;
  const columns = withArrow(ROUTE_COLUMNS, view.routeOrder, view.reverse);
  const routes = selectRoutes(sample.service, view);

  const noun = routes.length === 1 && !view.filter ? 'route' : 'routes';
  const page = tablePage(scene, columns, routes, sample.service?.routeCount ?? 0, noun);
  return sample.service ? page : { ...page, summary: NO_ROUTES };
}

function textPage(scene: Scene, [heading = '', ...body]: readonly string[]): Page {
  const offset = Math.max(0, Math.min(scene.view.offset, body.length - bodyHeight(scene)));
  return { lines: [heading, ...body.slice(offset)], offset, summary: 'Esc goes back' };
}

function pageOf(scene: Scene): Page {
  const { page, table } = scene.view;
  if (page === 'metrics') return table === 'routes' ? routesPage(scene) : seriesPage(scene);
  return textPage(scene, page === 'threads' ? scene.threads : ['KEYS', ...KEYS]);
}

/** The screen, and the offset that it came to have. */
export function frameOf(scene: Scene): { lines: Line[]; offset: number } {
  const { target, view, sample, trouble } = scene;
  const page = pageOf(scene);

  const [heading = '', ...body] = page.lines;
  const notes = [view.paused && 'PAUSED', trouble, page.summary, stallNotice(sample)];

  const lines: Line[] = [
    { text: safe(headline(sample, target)), style: 'bold' },
    ...(sample.service ? [{ text: serviceLine(sample.service), style: 'bold' } as const] : []),
    { text: safe(notes.filter(Boolean).join('  |  ')) },
    { text: heading, style: 'inverse' },
    ...Array.from({ length: bodyHeight(scene) }, (_, row) => ({ text: body[row] ?? '' })),
    { text: view.typing ? safe(`Filter: ${view.filter}_`) : hints(scene), style: 'inverse' },
  ];
  return { lines, offset: page.offset };
}
