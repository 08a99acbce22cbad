// The same text as text.ts gives, straight from a family's columns. Each series' labels are encoded
// once, so a scrape makes no object or string for a series that it has seen before.

import { stepDone, type Steps } from '../base/steps.js';
import { BYTES_IN_UNIT } from '../base/utf8.js';
import { catalogEntryAt } from '../catalog/series/family-entry.js';
import { ByteSink, Pieces } from '../formats/byte-sink.js';
import type { Details } from './definition.js';
import { type FamilyReader, type Reading, RowCache } from './family-reader.js';
import { bucketIndexes, type MetricProperties } from './samples.js';
import { type Labels, labelsOf } from './stored-labels.js';
import { escapeText, headerText, labelsText, valueText } from './text.js';
import { isLabelName } from './validation.js';

const DOUBLE = Float64Array.BYTES_PER_ELEMENT;

/** A metric may be in several registries, each with default labels of its own. */
const MOST_CACHES = 4;

/** So many lines with known labels are written between two looks at the clock. */
const QUICK_ROWS = 1024;

/** A cache takes a kilobyte, which is too much for a metric with fewer series. */
const FEWEST_CACHED = 4;

/** Each series' labels up to its value, as `ByteSink.utf8` takes them, after their length in bytes. */
class LabelTexts {
  readonly starts = new RowCache<number>();
  doubles = new Float64Array(16);

  /** How many texts have been added. Those of removed series count too. */
  count = 0;

  #bytes = Buffer.from(this.doubles.buffer);
  #used = 0;

  /** Gives back the room to grow in, if that is much. */
  trim(): void {
    if (this.doubles.length > 1.1 * this.#used + 64) this.#resize(this.#used + (this.#used >> 5));
  }

  #resize(length: number): void {
    const resized = new Float64Array(length);
    resized.set(this.doubles.subarray(0, this.#used));
    this.doubles = resized;
    this.#bytes = Buffer.from(resized.buffer);
  }

  add(text: string): number {
    const start = this.#used;
    const most = start + 2 + Math.ceil((BYTES_IN_UNIT * text.length) / DOUBLE);
    if (most > this.doubles.length) this.#resize(Math.ceil(1.5 * most));

    const length = this.#bytes.write(text, (start + 1) * DOUBLE);
    this.doubles[start] = length;
    this.#used += 1 + Math.ceil(length / DOUBLE);
    this.count++;
    return start;
  }
}

const caches = new WeakMap<FamilyReader['caches'], Map<string, LabelTexts>>();

function textsFor(
  { caches: owner }: FamilyReader,
  rows: number,
  defaults: Labels | undefined,
): LabelTexts {
  if (rows < FEWEST_CACHED) return new LabelTexts();

  const byDefaults = caches.get(owner) ?? new Map<string, LabelTexts>();
  const key = defaults ? labelsText(defaults) : '';

  let texts = byDefaults.get(key);
  if (!texts || texts.count > 2 * rows + 16) {
    if (byDefaults.size === MOST_CACHES) byDefaults.clear();
    caches.set(owner, byDefaults.set(key, (texts = new LabelTexts())));
  }
  return texts;
}

/** For each line of a series: how it starts without labels, and how it starts with them. */
function linePieces(starts: readonly (readonly [name: string, own?: string])[]): Pieces {
  return new Pieces(
    starts.flatMap(([name, own]) => [
      own ? `\n${name}{${own}} ` : `\n${name} `,
      own ? `\n${name}{${own},` : `\n${name}{`,
    ]),
  );
}

class LineWriter {
  readonly sink = new ByteSink();

  readonly #pieces: Pieces;
  readonly #texts: LabelTexts;
  readonly #reading: Reading;
  readonly #usualNote: string;
  readonly #defaults: Labels | undefined;
  /** Only a histogram has them. */
  readonly #indexes: readonly number[] | undefined;
  /** Where each row's labels start among the texts. */
  readonly #starts: (number | undefined)[];

  constructor(name: string, reader: FamilyReader, reading: Reading, defaults: Labels | undefined) {
    const { buckets } = reader.details;
    const bucketLines =
      buckets && [...buckets, '+Inf'].map((le) => [`${name}_bucket`, labelsText({ le })] as const);

    this.#pieces = linePieces(
      bucketLines ? [...bucketLines, [`${name}_sum`], [`${name}_count`]] : [[name]],
    );
    this.#texts = textsFor(reader, reading.rows.entryIds.length, defaults);
    this.#reading = reading;
    this.#usualNote = reader.usualNote();
    this.#defaults = defaults;
    this.#indexes = buckets && bucketIndexes(buckets);
    this.#starts = this.#texts.starts.valuesOf(reading.rows);
  }

  /**
   * A loop in a generator is optimised late, so the rows of one step are written in here.
   * Returns the row to go on from, or Infinity.
   */
  rowsFrom(first: number): number {
    const starts = this.#starts;
    const indexes = this.#indexes;
    const { gauges, counts } = this.#reading;

    for (let row = first; row < starts.length; row++) {
      const known = starts[row];
      const start = known ?? this.#encodeLabels(row);
      if (start === undefined) continue;

      if (indexes) this.#histogram(start, row, indexes);
      else this.#line(0, start, gauges.length > 0 ? (gauges[row]!.value as number) : counts[row]!);

      const isQuick = known !== undefined && !indexes && row % QUICK_ROWS !== 0;
      if (!isQuick && stepDone(known === undefined || indexes ? 1 : QUICK_ROWS)) return row + 1;
    }

    this.#texts.trim();
    return Infinity;
  }

  /** Undefined if the series has gone. */
  #encodeLabels(row: number): number | undefined {
    const labels = labelsOf(catalogEntryAt(this.#reading.rows, row), this.#usualNote);
    if (!labels) return undefined;

    // In a histogram's lines the default labels come first.
    const text = this.#indexes
      ? labelsText({}, this.#defaults, labels)
      : labelsText(labels, this.#defaults);
    return (this.#starts[row] = this.#texts.add(text && `${text}} `));
  }

  #histogram(start: number, row: number, indexes: readonly number[]): void {
    const { buckets, counts, sums } = this.#reading;
    const inBuckets = buckets[row]!;

    let line = 0;
    let below = 0;
    for (const index of indexes) {
      if (index >= 0) below += inBuckets[index]!;
      this.#line(line++, start, below);
    }
    this.#line(line, start, counts[row]!);
    this.#line(line + 1, start, sums[row]!);
    this.#line(line + 2, start, counts[row]!);
  }

  #line(line: number, labelsStart: number, value: number): void {
    const { sink } = this;
    const { doubles } = this.#texts;
    const length = doubles[labelsStart]! | 0;

    if (length === 0) {
      sink.piece(this.#pieces, 2 * line);
    } else {
      sink.piece(this.#pieces, 2 * line + 1);
      sink.utf8(doubles, labelsStart + 1, length);
    }

    if (value >>> 0 === value) sink.digits(value);
    else sink.ascii(valueText(value));
  }
}

export function suitsFamilyText(
  { type, enableExemplars }: Details,
  defaults: Labels | undefined,
): boolean {
  if (type === 'summary' || enableExemplars) return false;
  return !defaults || Object.keys(defaults).every((name) => name !== 'le' && isLabelName(name));
}

export function* familyText(
  metric: MetricProperties,
  reader: FamilyReader,
  defaults: Labels | undefined,
  isOpenMetrics: boolean,
): Steps<string> {
  const header = headerText(metric);
  const name =
    escapeText(metric.name) + (isOpenMetrics && metric.type === 'counter' ? '_total' : '');

  const writer = new LineWriter(name, reader, yield* reader.read(), defaults);
  for (let row = writer.rowsFrom(0); row !== Infinity; row = writer.rowsFrom(row)) yield;
  return header + writer.sink.finishText();
}
