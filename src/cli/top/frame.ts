// One screen of `top`: some lines about the process, a heading, the body, and a line of keys.

import type { Route, Service } from '../../admin/dashboard/wire.js';
import type { TopTables, TopView } from '../../admin/top/protocol.js';
import { isTextKey } from '../../admin/top/series.js';
import { type Column, fittedTable } from '../../formats/terminal/table.js';
import { safe } from '../../formats/terminal/text.js';
import type { Target } from '../client.js';
import { DEPENDENCY_COLUMNS, NO_ROUTES, ROUTE_COLUMNS, serviceLine } from '../route-table.js';
import { TERMINAL_COLUMNS } from '../series-table.js';
import { headline, type Sample, selectAlike, stallNotice } from './sampler.js';
import { type Line, screenSize } from './terminal.js';
import { KEYS, type ScreenState } from './view.js';

export interface Scene {
  readonly target: Target;
  view: ScreenState;
  sample: Sample;
  /** Why the sample is not the latest. */
  trouble?: string;
  /** For how long the next sample has been awaited, once that is long. */
  lateMillis?: number;
  /** The heading and the lines of the threads' page, safe to print. */
  threads: readonly string[];
}

interface Page {
  /** A heading, then the lines that are in sight. */
  readonly lines: readonly string[];
  readonly offset: number;
  readonly summary: string;
}

/** Some neighbouring rows, from the place `offset` on, of those that match. */
interface Rows<Row> {
  readonly rows: readonly Row[];
  readonly offset: number;
  readonly matched: number;
  readonly total: number;
}

type SortableColumn<Row> = Column<Row> & { readonly key?: string };

const LINES_ROUND_BODY = 4;

/** A process is asked for so many rows above the screen and below it, so that few keys wait for it. */
const SPARE_ROWS = 60;

const NO_DEPENDENCIES = 'No calls are measured yet. monitor(app, { clients: true }) measures them';

/** What a process is asked for, so that this screen can be drawn. */
export function topViewOf(view: ScreenState): TopView {
  const { filter, sort, routeOrder, reverse, table = 'series' } = view;
  const offset = Math.max(0, view.offset - SPARE_ROWS);
  const count = screenSize().height + 2 * SPARE_ROWS;
  return { filter, sort, routeOrder, reverse, table, offset, count };
}

function tablesOf({ sample, view }: Scene): TopTables {
  return sample.tablesFor(topViewOf(view));
}

function rowsOf(service: Service | undefined): Rows<Route> {
  const { routes = [], offset = 0, matched = 0, routeCount = 0 } = service ?? {};
  return { rows: routes, offset, matched, total: routeCount };
}

/** False if the process must be asked before the view can be shown. */
export function hasRowsFor(scene: Scene): boolean {
  const { view, sample } = scene;
  if (!sample.cutFor || view.page !== 'metrics') return true;

  const wanted = topViewOf(view);
  const tables = tablesOf(scene);
  const { rows, offset, matched } =
    wanted.table === 'series' ? tables.series : rowsOf(tables[wanted.table]);

  const height = bodyHeight(scene);
  const start = Math.max(0, Math.min(view.offset, matched - height));
  const isCovered = offset <= start && Math.min(start + height, matched) <= offset + rows.length;
  return isCovered && selectAlike(sample.cutFor, wanted);
}

function hints(scene: Scene): string {
  const { routes, dependencies } = tablesOf(scene);
  const isSeries = (scene.view.table ?? 'series') === 'series';
  const other = !isSeries ? 'Tab series' : (routes ?? dependencies) ? 'Tab routes' : 'r reverse';
  return `q quit  / filter  </> sort  ${other}  t threads  space pause  ? keys`;
}

/** A service takes one line more. */
function wholeBodyHeight(scene: Scene): number {
  return Math.max(1, screenSize().height - LINES_ROUND_BODY - (tablesOf(scene).routes ? 1 : 0));
}

/** Below the routes, a heading and the first dependencies, in at most half of the body. */
function dependencyLines(scene: Scene): string[] {
  const { page, table, routeOrder, reverse } = scene.view;
  const { rows, matched } = rowsOf(tablesOf(scene).dependencies);
  const room = (wholeBodyHeight(scene) >> 1) - 1;
  if (page !== 'metrics' || table !== 'routes' || matched === 0 || room < 1) return [];

  const linesWith = (title: string): { heading: string; rows: string[][] } => {
    const [first, ...others] = DEPENDENCY_COLUMNS;
    const columns = withArrow([{ ...first!, title }, ...others], routeOrder, reverse);
    return fittedTable(columns, rows.slice(0, room), screenSize().width);
  };

  const { title } = DEPENDENCY_COLUMNS[0]!;
  const shown = fitting(linesWith(title).rows, room);
  const near = linesWith(shown < matched ? `${title} (d for all ${matched})` : title);
  return [near.heading, ...near.rows.slice(0, shown).flat().slice(0, room)];
}

/** The lines that the table or the text of the page may take. */
export function bodyHeight(scene: Scene): number {
  return wholeBodyHeight(scene) - dependencyLines(scene).length;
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
  { rows: known, offset: first, matched, total }: Rows<Row>,
  noun: string,
): Page {
  const { offset: wanted, filter } = scene.view;
  const height = bodyHeight(scene);
  const start = Math.max(0, Math.min(wanted, matched - height));
  const inSight = start < first ? [] : known.slice(start - first, start - first + height);
  const near = fittedTable(columns, inSight, screenSize().width);

  const mostSkipped = near.rows.length - fitting(near.rows.toReversed(), height);
  const skipped = Math.max(0, Math.min(wanted - start, mostSkipped));
  const rest = near.rows.slice(skipped);
  const rows = rest.slice(0, fitting(rest, height));

  // Rows that are yet to come may need the scrolling that was asked for.
  const offset = hasRowsFor(scene) ? start + skipped : Math.max(0, Math.min(wanted, matched));
  const range =
    rows.length > 0 && rows.length < matched ? `${offset + 1}-${offset + rows.length} of ` : '';
  const matching = filter && ` match "${filter}", out of ${total}`;
  return {
    lines: [near.heading, ...rows.flat()],
    offset,
    summary: `${range}${matched} ${noun}${matching}`,
  };
}

function seriesPage(scene: Scene): Page {
  const columns = withArrow(TERMINAL_COLUMNS, scene.view.sort, scene.view.reverse);
  return tablePage(scene, columns, tablesOf(scene).series, 'series');
}

const SIDES = {
  routes: { columns: ROUTE_COLUMNS, singular: 'route', absence: NO_ROUTES },
  dependencies: { columns: DEPENDENCY_COLUMNS, singular: 'dependency', absence: NO_DEPENDENCIES },
};

function servicePage(scene: Scene, side: keyof typeof SIDES): Page {
  const { routeOrder, reverse, filter } = scene.view;
  const { columns, singular, absence } = SIDES[side];
  const service = tablesOf(scene)[side];

  const noun = service?.matched === 1 && !filter ? singular : side;
  const page = tablePage(scene, withArrow(columns, routeOrder, reverse), rowsOf(service), noun);
  return service ? page : { ...page, summary: absence };
}

function textPage(scene: Scene, [heading = '', ...body]: readonly string[]): Page {
  const offset = Math.max(0, Math.min(scene.view.offset, body.length - bodyHeight(scene)));
  return { lines: [heading, ...body.slice(offset)], offset, summary: 'Esc goes back' };
}

function pageOf(scene: Scene): Page {
  const { page, table = 'series' } = scene.view;
  if (page === 'metrics') return table === 'series' ? seriesPage(scene) : servicePage(scene, table);
  return textPage(scene, page === 'threads' ? scene.threads : ['KEYS', ...KEYS]);
}

/** The screen, and the offset that it came to have. */
export function frameOf(scene: Scene): { lines: Line[]; offset: number } {
  const { target, view, sample, trouble, lateMillis } = scene;
  const { routes } = tablesOf(scene);
  const page = pageOf(scene);

  const [heading = '', ...body] = page.lines;
  const late = lateMillis && `LATE: no answer for ${Math.round(lateMillis / 1000)}s`;
  const notes = [view.paused && 'PAUSED', trouble ?? late, page.summary, stallNotice(sample)];

  const lines: Line[] = [
    { text: safe(headline(sample, target)), style: 'bold' },
    ...(routes ? [{ text: safe(serviceLine(routes)), style: 'bold' } as const] : []),
    { text: safe(notes.filter(Boolean).join('  |  ')) },
    { text: heading, style: 'inverse' },
    ...Array.from({ length: bodyHeight(scene) }, (_, row) => ({ text: body[row] ?? '' })),
    ...dependencyLines(scene).map((text, row): Line =>
      row ? { text } : { text, style: 'inverse' },
    ),
    { text: view.typing ? safe(`Filter: ${view.filter}_`) : hints(scene), style: 'inverse' },
  ];
  return { lines, offset: page.offset };
}
