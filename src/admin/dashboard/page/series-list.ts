import type { Overview } from '../wire.js';
import { byId, KeyedList, setText } from './dom.js';
import { exact } from './format.js';
import type { History } from './history.js';
import { type RowState, seriesRow } from './series-row.js';
import type { ChangeView, View } from './view.js';

const TYPING_MILLIS = 150;

function rangeText({ total, matched, pageSize, rows }: Overview, page: number): string {
  if (total === 0) return 'No metric is registered';
  if (rows.length === 0) return 'No series matches';

  const first = page * pageSize;
  return `${exact(first + 1)}–${exact(first + rows.length)} of ${exact(matched)}`;
}

/** The search, and one page of what it finds. The server does the searching. */
export class SeriesList {
  readonly #search = byId<HTMLInputElement>('search');
  readonly #kind = byId<HTMLSelectElement>('kind');
  readonly #rows = byId('rows');
  readonly #list: KeyedList<RowState>;
  #page = 0;
  #lastPage = 0;
  /** The selection and the search for which the list was last scrolled. */
  #scrolledFor = '';

  constructor(change: ChangeView) {
    this.#list = new KeyedList(
      this.#rows,
      ({ row }) => row.id,
      ({ row }) => seriesRow(row, () => change({ selected: row.id })),
    );

    const turnTo = (page: number): void => {
      if (page < 0 || page > this.#lastPage) return;
      this.#rows.scrollTop = 0;
      change({ search: this.#search.value, kind: this.#kind.value, page });
    };
    byId('previous').addEventListener('click', () => turnTo(this.#page - 1));
    byId('next').addEventListener('click', () => turnTo(this.#page + 1));
    this.#kind.addEventListener('change', () => turnTo(0));

    let typing: number | undefined;
    this.#search.addEventListener('input', () => {
      clearTimeout(typing);
      typing = setTimeout(() => turnTo(0), TYPING_MILLIS);
    });
    document.addEventListener('keydown', (event) => this.#onKey(event));
  }

  fillControls({ search, kind }: View): void {
    this.#search.value = search;
    this.#kind.value = kind;
  }

  show(overview: Overview, { page, selected, search, kind }: View, history: History): void {
    const { rows, matched, pageSize } = overview;
    const tabStop = rows.find(({ id }) => id === selected) ?? rows[0];
    this.#list.show(
      rows.map((row) => ({
        row,
        points: history.pointsOf(row.id),
        isSelected: row.id === selected,
        isTabStop: row === tabStop,
      })),
    );

    this.#reveal(JSON.stringify([selected, search, kind, page]));
    this.#page = page;
    this.#lastPage = Math.max(0, Math.ceil(matched / pageSize) - 1);
    setText(byId('range'), rangeText(overview, page));

    // A button that is really disabled would drop the keyboard's focus.
    byId('previous').setAttribute('aria-disabled', String(page === 0));
    byId('next').setAttribute('aria-disabled', String(page >= this.#lastPage));
  }

  /** Scrolls the list to the selected row, once for each occasion, and never the window. */
  #reveal(occasion: string): void {
    const row = this.#rows.querySelector('[aria-current=true]')?.getBoundingClientRect();
    if (!row || occasion === this.#scrolledFor) return;

    this.#scrolledFor = occasion;
    const box = this.#rows.getBoundingClientRect();
    if (row.top >= box.top && row.bottom <= box.bottom) return;
    this.#rows.scrollTop += (row.top + row.bottom - box.top - box.bottom) / 2;
  }

  #onKey(event: KeyboardEvent): void {
    if (event.ctrlKey || event.metaKey || event.altKey) return;

    const target = this.#targetOf(event);
    if (!target) return;

    event.preventDefault();
    target.focus();
    if (target !== this.#search) target.click();
  }

  #targetOf({ key, target }: KeyboardEvent): HTMLElement | undefined {
    if (key === '/') return target instanceof HTMLInputElement ? undefined : this.#search;

    const buttons = [...this.#rows.querySelectorAll('button')];
    if (target === this.#search) return key === 'ArrowDown' ? buttons[0] : undefined;

    const index = buttons.findIndex((button) => button === target);
    if (index < 0) return undefined;

    const moves: Record<string, HTMLElement | undefined> = {
      ArrowDown: buttons[index + 1],
      ArrowUp: buttons[index - 1] ?? this.#search,
      Home: buttons[0],
      End: buttons.at(-1),
    };
    return moves[key];
  }
}
