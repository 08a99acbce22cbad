// What `top` is showing, and how each key changes that.

import type { Key } from 'node:readline';
import { ROUTE_ORDERS, type RouteSelection } from '../../admin/dashboard/service/traffic.js';
import { LONGEST_FILTER, type TableName } from '../../admin/top/protocol.js';
import { type Selection, SORT_KEYS } from '../../admin/top/series.js';

export interface ScreenState extends Selection, RouteSelection {
  readonly page: 'metrics' | 'threads' | 'keys';
  /** Until one is chosen it is the series, and the routes as soon as there are some. */
  readonly table: TableName | undefined;
  /** How many rows have scrolled off the top. */
  readonly offset: number;
  /** Keys go to the filter. */
  readonly typing: boolean;
  readonly paused: boolean;
}

export const KEYS = [
  'Tab            From the routes to all series, and back',
  'd              The dependencies alone, and back',
  '/              Filter by words, in which * matches anything. Enter keeps it',
  'Esc            Back to the metrics, or clear the filter',
  'Left, Right    Sort by the previous or the next column. So do < and >',
  'r              Reverse the order',
  'Up, Down       Scroll. So do k, j, PgUp, PgDn, Home and End',
  't              Threads and their stacks, read anew at each press',
  'Space          Pause, and go on',
  '?              These keys',
  'q              Quit',
];

function typed({ filter }: ScreenState, { name, sequence = '', ctrl }: Key): Partial<ScreenState> {
  if (name === 'return' || name === 'enter') return { typing: false };
  if (name === 'escape') return { typing: false, filter: '' };
  if (name === 'backspace') return { filter: [...filter].slice(0, -1).join('') };
  if (ctrl && name === 'u') return { filter: '' };

  const fits = /^\P{C}+$/u.test(sequence) && filter.length < LONGEST_FILTER;
  return fits ? { filter: filter + sequence } : {};
}

function sortedBy({ table, sort, routeOrder }: ScreenState, step: number): Partial<ScreenState> {
  const next = <Key>(keys: readonly Key[], key: Key): Key =>
    keys.at((keys.indexOf(key) + step) % keys.length)!;

  const order =
    table !== 'series'
      ? { routeOrder: next(ROUTE_ORDERS, routeOrder) }
      : { sort: next(SORT_KEYS, sort) };
  return { ...order, reverse: false, offset: 0 };
}

function pressed(
  view: ScreenState,
  { name, sequence }: Key,
  pageLines: number,
): Partial<ScreenState> {
  switch (name ?? sequence) {
    case 'tab':
      return { page: 'metrics', table: view.table === 'series' ? 'routes' : 'series', offset: 0 };
    case 'd': {
      const table = view.table === 'dependencies' ? 'routes' : 'dependencies';
      return { page: 'metrics', table, offset: 0 };
    }
    case '/':
      return { page: 'metrics', typing: true, offset: 0 };
    case 'escape':
      return view.page === 'metrics' ? { filter: '', offset: 0 } : { page: 'metrics', offset: 0 };
    case 'left':
    case '<':
      return sortedBy(view, -1);
    case 'right':
    case '>':
      return sortedBy(view, 1);
    case 'r':
      return { reverse: !view.reverse, offset: 0 };
    case 'up':
    case 'k':
      return { offset: view.offset - 1 };
    case 'down':
    case 'j':
      return { offset: view.offset + 1 };
    case 'pageup':
      return { offset: view.offset - pageLines };
    case 'pagedown':
      return { offset: view.offset + pageLines };
    case 'home':
      return { offset: 0 };
    case 'end':
      return { offset: Infinity };
    case 't':
      return { page: 'threads', offset: 0 };
    case 'space':
      return { paused: !view.paused };
    case '?':
    case 'h':
      return { page: view.page === 'keys' ? 'metrics' : 'keys', offset: 0 };
    default:
      return {};
  }
}

/** The offset may be out of range. Only drawing knows how many lines there are. */
export function afterKey(view: ScreenState, key: Key, pageLines: number): ScreenState {
  return { ...view, ...(view.typing ? typed(view, key) : pressed(view, key, pageLines)) };
}
