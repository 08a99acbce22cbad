// The same text as text.ts gives, straight from the shared memory. Each series' labels are encoded
// once, so a scrape makes no object or string for a series that it has seen before.

import { BYTES_IN_UNIT } from '../base/utf8.js';
import { FIRST_BUCKET, IS_PRESENT, SUM, VALUE } from '../engine/share.js';
import { ByteSink, Pieces } from '../formats/byte-sink.js';
import {
  entryAt,
  type Reading,
  RowCache,
  type SeriesStore,
} from '../registry/prom-client/series-store.js';
import { type Labels, labelsOf } from '../registry/prom-client/stored-labels.js';
import { bucketIndexes, countIn, type Description } from './samples.js';
import { escapeText, headerText, labelsText, valueText } from './text.js';
import { isLabelName } from './validation.js';

const DOUBLE = Float64Array.BYTES_PER_ELEMENT;

/** A metric may be in several registries, each with default labels of its own. */
const MOST_CACHES = 4;

/** Each series' labels up to its value, as `ByteSink.utf8` takes them, after their length in bytes. */
class LabelTexts {
  readonly starts = new RowCache<number>();
  doubles = new Float64Array(16);

  /** How many texts have been added. Those of removed series count too. */
  count = 0;

  #bytes = Buffer.from(this.doubles.buffer);
  #used = 0;

  add(text: string): number {
    const start = this.#used;
    const most = start + 2 + Math.ceil((BYTES_IN_UNIT * text.length) / DOUBLE);
    if (most > this.doubles.length) {
      const larger = new Float64Array(Math.ceil(1.5 * most));
      larger.set(this.doubles);
      this.doubles = larger;
      this.#bytes = Buffer.from(larger.buffer);
    }

    const length = this.#bytes.write(text, (start + 1) * DOUBLE);
    this.doubles[start] = length;
    this.#used += 1 + Math.ceil(length / DOUBLE);
    this.count++;
    return start;
  }
}

const caches = new WeakMap<SeriesStore, Map<string, LabelTexts>>();

function textsFor(store: SeriesStore, rows: number, defaults: Labels | undefined): LabelTexts {
  const byDefaults = caches.get(store) ?? new Map<string, LabelTexts>();
  const key = defaults ? labelsText(defaults) : '';

  let texts = byDefaults.get(key);
  if (!texts || texts.count > 2 * rows + 16) {
    if (byDefaults.size === MOST_CACHES) byDefaults.clear();
    caches.set(store, byDefaults.set(key, (texts = new LabelTexts())));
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

  constructor(pieces: Pieces, texts: LabelTexts) {
    this.#pieces = pieces;
    this.#texts = texts;
  }

  write(line: number, labelsStart: number, value: number): void {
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

/** Where each row's labels start, or undefined for a row that does not show. */
function encodeLabels(
  store: SeriesStore,
  { rows, numbers, length }: Reading,
  texts: LabelTexts,
  defaults: Labels | undefined,
): (number | undefined)[] {
  const starts = texts.starts.valuesOf(store, rows);
  const isHistogram = store.definition.type === 'histogram';

  for (let row = 0; row < starts.length; row++) {
    if (starts[row] !== undefined || !numbers[row * length + IS_PRESENT]) continue;

    const labels = labelsOf(entryAt(rows, row));
    if (!labels) continue;

    // In a histogram's lines the default labels come first.
    const text = isHistogram ? labelsText({}, defaults, labels) : labelsText(labels, defaults);
    starts[row] = texts.add(text && `${text}} `);
  }
  return starts;
}

export function suitsStoreText({ definition }: SeriesStore, defaults: Labels | undefined): boolean {
  if (definition.type === 'summary' || definition.enableExemplars) return false;
  return !defaults || Object.keys(defaults).every((name) => name !== 'le' && isLabelName(name));
}

export function storeText(
  metric: Description,
  store: SeriesStore,
  defaults: Labels | undefined,
  isOpenMetrics: boolean,
): string {
  const header = headerText(metric);
  const name = escapeText(metric.name);
  const reading = store.read();
  const { numbers, length } = reading;
  const texts = textsFor(store, reading.rows.entryIds.length, defaults);
  const starts = encodeLabels(store, reading, texts, defaults);

  const indexes = store.definition.buckets && bucketIndexes(store);
  const bounds = [...(store.definition.buckets ?? []), '+Inf'];
  const pieces = linePieces(
    indexes
      ? [
          ...bounds.map((le) => [`${name}_bucket`, labelsText({ le })] as const),
          [`${name}_sum`],
          [`${name}_count`],
        ]
      : [[isOpenMetrics && metric.type === 'counter' ? `${name}_total` : name]],
  );

  const writer = new LineWriter(pieces, texts);
  for (let row = 0, at = 0; row < starts.length; row++, at += length) {
    const start = starts[row];
    if (start === undefined || !numbers[at + IS_PRESENT]) continue;

    if (indexes) writeHistogram(writer, start, indexes, reading, at);
    else writer.write(0, start, numbers[at + VALUE]!);
  }

  return header + writer.sink.finishText();
}

function writeHistogram(
  writer: LineWriter,
  start: number,
  indexes: readonly number[],
  { numbers, length }: Reading,
  at: number,
): void {
  let line = 0;
  let below = 0;
  for (const index of indexes) {
    if (index >= 0) below += numbers[at + FIRST_BUCKET + index]!;
    writer.write(line++, start, below);
  }

  const count = countIn(numbers, at, length);
  writer.write(line, start, count);
  writer.write(line + 1, start, numbers[at + SUM]!);
  writer.write(line + 2, start, count);
}
