import { clipMiddle, safe, widthOf } from './text.js';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string;
  readonly right?: boolean;
  /** In a terminal that is too narrow, the column with the highest number goes first. */
  readonly spare?: number;
}

interface Laid {
  readonly column: Pick<Column<never>, 'right' | 'spare'>;
  readonly cells: string[];
  width: number;
}

const GAP = '  ';

/** A longer cell overhangs its column in plain output, instead of widening every line. */
const WIDEST_PADDED = 100;

/** In a terminal. The first column is squeezed no further while there is a spare one to drop. */
const NARROWEST_FIRST = 32;
const WIDEST_OTHER = 20;

function fit(all: Laid[], room: number): Laid[] {
  const [first, ...others] = all as [Laid, ...Laid[]];
  for (const other of others) other.width = Math.min(other.width, WIDEST_OTHER);

  const left = (): number => others.reduce((rest, { width }) => rest - width - GAP.length, room);
  const spares = others.filter(({ column }) => column.spare);
  for (const spare of spares.sort((a, b) => b.column.spare! - a.column.spare!)) {
    if (left() >= Math.min(first.width, NARROWEST_FIRST)) break;
    others.splice(others.indexOf(spare), 1);
  }

  first.width = Math.max(left(), WIDEST_OTHER >> 1);
  return [first, ...others];
}

/** The heading, then a line a row, all safe to print. With `room`, it is fitted to that width. */
export function table<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  room?: number,
): string[] {
  const natural = columns.map((column): Laid => {
    const cells = [column.title, ...rows.map((row) => safe(column.cell(row)))];
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return { column, cells, width: Math.min(width, WIDEST_PADDED) };
  });
  const laid = room === undefined ? natural : fit(natural, room);

  const place = ({ column, cells, width }: Laid, line: number): string => {
    const text = room === undefined ? cells[line]! : clipMiddle(cells[line]!, width);
    const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
    return column.right ? padding + text : text + padding;
  };
  return Array.from({ length: rows.length + 1 }, (_, line) =>
    laid
      .map((one) => place(one, line))
      .join(GAP)
      .trimEnd(),
  );
}
