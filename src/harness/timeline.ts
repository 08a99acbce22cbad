// The intervals of a run, in bounded memory. When they outgrow it, the two neighbours that are
// shortest together become one. So a long run gets coarser evenly, and no value is ever lost.

import { runAtOnce, stepDone, type Steps } from '../base/steps.js';
import { type Activity, add, NO_ACTIVITY } from '../snapshot/activity.js';
import { BodyReader } from '../snapshot/codec/body-reader.js';
import { BodyWriter } from '../snapshot/codec/body-writer.js';
import type { SeriesTotal } from './series-total.js';

/** Over an hour of seconds. */
const MOST_INTERVALS = 4096;
const MOST_BYTES = 24 * 2 ** 20;

/** Charged for each series of an interval beside its bytes. It also bounds the JSON and the page. */
const ENTRY_BYTES = 32;

/** Only series that recorded something, and without their fixed buckets. */
type Changes = Map<SeriesTotal, Activity>;

/** In nanoseconds since the run began. */
interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Interval extends Span {
  readonly changes: Changes;
}

interface PackedInterval extends Span {
  readonly series: readonly SeriesTotal[];
  /** The count, sum and sketch of each series. A bucket takes about two bytes, not sixteen. */
  readonly bytes: Buffer;
}

function* pack({ start, end, changes }: Interval): Steps<PackedInterval> {
  let room = 0;
  for (const { pairs } of changes.values()) room += ENTRY_BYTES + (pairs?.length ?? 0);

  const writer = new BodyWriter(room);
  for (const { count, sum, pairs } of changes.values()) {
    writer.doubles([count, sum]);
    writer.varint(pairs ? 1 : 0);
    if (pairs) writer.sketch(pairs);
    if (stepDone()) yield;
  }

  // Not from Node's pool of small buffers, each of which would keep 8 KB alive.
  const bytes = Buffer.allocUnsafeSlow(writer.written.length);
  bytes.set(writer.written);
  return { start, end, series: [...changes.keys()], bytes };
}

/** Adds the interval's changes to `changes`. */
function* unpack({ series, bytes }: PackedInterval, changes: Changes = new Map()): Steps<Changes> {
  const reader = new BodyReader(bytes);
  for (const one of series) {
    const [count, sum] = [reader.double(), reader.double()];
    const pairs = reader.varint() === 1 ? reader.sketch() : undefined;

    changes.set(one, add(changes.get(one) ?? NO_ACTIVITY, { count, sum, buckets: [], pairs }));
    if (stepDone()) yield;
  }
  return changes;
}

function sizeOf({ series, bytes }: PackedInterval): number {
  return series.length * ENTRY_BYTES + bytes.length;
}

export class Timeline implements Iterable<Interval> {
  readonly #intervals: PackedInterval[] = [];
  readonly #shortestNanos: number;
  #bytes = 0;

  /** An interval that is shorter than `shortestNanos` joins a neighbour, as its rate is noise. */
  constructor(shortestNanos: number) {
    this.#shortestNanos = shortestNanos;
  }

  get end(): number {
    return this.#intervals.at(-1)?.end ?? 0;
  }

  /** Adds the interval from the last one's end to `end`. */
  *append(end: number, changes: Changes): Steps<void> {
    const intervals = this.#intervals;
    const packed = yield* pack({ start: this.end, end: Math.max(end, this.end), changes });
    intervals.push(packed);
    this.#bytes += sizeOf(packed);

    if (this.#isShort(intervals.at(-2))) yield* this.#join(intervals.length - 2);
    while (
      intervals.length > 1 &&
      (intervals.length > MOST_INTERVALS || this.#bytes > MOST_BYTES)
    ) {
      yield* this.#join(this.#shortestPair());
    }
  }

  finish(): void {
    const { length } = this.#intervals;
    if (length > 1 && this.#isShort(this.#intervals.at(-1))) runAtOnce(this.#join(length - 2));
  }

  *[Symbol.iterator](): Iterator<Interval> {
    for (const packed of this.#intervals) {
      yield { start: packed.start, end: packed.end, changes: runAtOnce(unpack(packed)) };
    }
  }

  #isShort(span: Span | undefined): boolean {
    return span !== undefined && span.end - span.start < this.#shortestNanos;
  }

  /** The index of its first interval. */
  #shortestPair(): number {
    const intervals = this.#intervals;
    const lengthAt = (index: number): number => intervals[index + 1]!.end - intervals[index]!.start;

    let shortest = 0;
    for (let index = 1; index < intervals.length - 1; index++) {
      if (lengthAt(index) < lengthAt(shortest)) shortest = index;
    }
    return shortest;
  }

  *#join(index: number): Steps<void> {
    const [first, second] = [this.#intervals[index]!, this.#intervals[index + 1]!];
    const changes = yield* unpack(second, yield* unpack(first));
    const joined = yield* pack({ start: first.start, end: second.end, changes });

    this.#intervals.splice(index, 2, joined);
    this.#bytes += sizeOf(joined) - sizeOf(first) - sizeOf(second);
  }
}
