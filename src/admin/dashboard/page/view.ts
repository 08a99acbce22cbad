// What is being looked at. It is kept in the address's fragment, so a reload or a link keeps it.

import type { RouteOrder } from '../wire.js';

export interface View {
  readonly order: RouteOrder;
  readonly search: string;
  readonly kind: string;
  readonly page: number;
  readonly selected: number | undefined;
}

export type ChangeView = (changes: Partial<View>) => void;

const KINDS = ['gauge', 'counter', 'meter', 'histogram', 'timer'];
const ORDERS: RouteOrder[] = ['name', 'rate', 'errors', 'p50', 'p99'];
const LONGEST_SEARCH = 256;

function wholeNumber(text: string | null): number | undefined {
  return /^\d+$/.test(text ?? '') && Number.isSafeInteger(Number(text)) ? Number(text) : undefined;
}

export function readView(): View {
  const given = new URLSearchParams(location.hash.slice(1));
  return {
    order: ORDERS.find((order) => order === given.get('order')) ?? 'rate',
    search: (given.get('search') ?? '').slice(0, LONGEST_SEARCH),
    kind: KINDS.find((kind) => kind === given.get('kind')) ?? '',
    page: wholeNumber(given.get('page')) ?? 0,
    selected: wholeNumber(given.get('selected')),
  };
}

/** Without what is at its default. */
export function queryOf({ order, search, kind, page, selected }: View): Record<string, string> {
  const all = {
    order: order === 'rate' ? '' : order,
    search,
    kind,
    page: page > 0 ? String(page) : '',
    selected: `${selected ?? ''}`,
  };
  return Object.fromEntries(Object.entries(all).filter(([, text]) => text !== ''));
}

export function saveView(view: View): void {
  const url = new URL(document.URL);
  url.hash = new URLSearchParams(queryOf(view)).toString();
  history.replaceState(null, '', url);
}
