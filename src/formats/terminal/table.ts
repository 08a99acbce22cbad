import { clipMiddle, safe, widthOf, wrap } from './text.js';

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => string;
  readonly right?: boolean;
  /** In a terminal that is too narrow, the column with the highest number goes first. */
  readonly spare?: number;
  /** Whether a cell that is too wide for a terminal goes on below. Any other loses its middle. */
  readonly wraps?: (row: Row) => boolean;
}

/** A column with its title and cells as text. */
interface SizedColumn<Row> {
  readonly column: Column<Row>;
  readonly cells: string[];
  width: number;
}

const GAP = '  ';

/** A longer cell overhangs its column in plain output, instead of widening every line. */
const WIDEST_PADDED = 100;

/** In a terminal. The first column is squeezed no further while there is a spare one to drop. */
const NARROWEST_FIRST = 32;
const WIDEST_OTHER = 20;

function measure<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): SizedColumn<Row>[] {
  return columns.map((column) => {
    const cells = [column.title, ...rows.map((row) => safe(column.cell(row)))];
    const width = cells.reduce((widest, cell) => Math.max(widest, widthOf(cell)), 0);
    return { column, cells, width: Math.min(width, WIDEST_PADDED) };
  });
}

function fit<Row>(all: SizedColumn<Row>[], room: number): SizedColumn<Row>[] {
  const [first, ...others] = all as [SizedColumn<Row>, ...SizedColumn<Row>[]];
  for (const other of others) {
    const widest = other.column.wraps ? Math.max(WIDEST_OTHER, room >> 2) : WIDEST_OTHER;
    other.width = Math.min(other.width, widest);
  }

  const left = (): number => others.reduce((rest, { width }) => rest - width - GAP.length, room);
  const spares = others.filter(({ column }) => column.spare);
  for (const spare of spares.sort((a, b) => b.column.spare! - a.column.spare!)) {
    if (left() >= Math.min(first.width, NARROWEST_FIRST)) break;
    others.splice(others.indexOf(spare), 1);
  }

  first.width = Math.max(left(), WIDEST_OTHER >> 1);
  return [first, ...others];
}

function pad<Row>({ column, width }: SizedColumn<Row>, text: string): string {
  const padding = ' '.repeat(Math.max(0, width - widthOf(text)));
  return column.right ? padding + text : text + padding;
}

function lineOf<Row>(columns: readonly SizedColumn<Row>[], texts: readonly string[]): string {
  return columns
    .map((column, at) => pad(column, texts[at]!))
    .join(GAP)
    .trimEnd();
}

/** The heading, then a line a row, all safe to print. */
export function table<Row>(columns: readonly Column<Row>[], rows: readonly Row[]): string[] {
  const sized = measure(columns, rows);

  // A long table has runs of equal cells, which are padded once.
  const padded = sized.map((column) => {
    let last = '';
    return column.cells.map((cell, line) =>
      cell === column.cells[line - 1] ? last : (last = pad(column, cell)),
    );
  });
  return padded[0]!.map((_, line) =>
    padded
      .map((cells) => cells[line])
      .join(GAP)
      .trimEnd(),
  );
}

/** The same in a terminal that is `room` wide, where a row may take several lines. */
export function fittedTable<Row>(
  columns: readonly Column<Row>[],
  rows: readonly Row[],
  room: number,
): { heading: string; rows: string[][] } {
  const sized = fit(measure(columns, rows), room);
  const titles = sized.map(({ cells, width }) => clipMiddle(cells[0]!, width));

  const linesOf = (row: Row, at: number): string[] => {
    const stacks = sized.map(({ column, cells, width }, index) => {
      const text = cells[at + 1]!;
      return column.wraps?.(row)
        ? wrap(text, width, index === 0 ? GAP : '')
        : [clipMiddle(text, width)];
    });

    const height = Math.max(...stacks.map(({ length }) => length));
    const textsAt = (line: number): string[] => stacks.map((stack) => stack[line] ?? '');
    return Array.from({ length: height }, (_, line) => lineOf(sized, textsAt(line)));
  };
  return { heading: lineOf(sized, titles), rows: rows.map(linesOf) };
}
