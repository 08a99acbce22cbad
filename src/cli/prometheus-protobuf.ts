// Reads Prometheus' protobuf format, for a server that offers no text.

import {
  BUCKET,
  FAMILY,
  HISTOGRAM,
  LABEL,
  METRIC,
  QUANTILE,
  SINGLE,
  SUMMARY,
} from '../formats/prometheus/fields.js';
import { ScrapedSeries, unreadable } from './scraped-series.js';
import type { Reading } from './series.js';

export const PROTOBUF_TYPE = 'application/vnd.google.protobuf';

/** Fields that this package reads and never writes. */
const UNTYPED = 5;
const FLOAT_COUNT = 4;

const WIRE_TYPE = { varint: 0, double: 1, bytes: 2, float: 5 };
const LONGEST_VARINT = 10;

class Cursor {
  readonly #bytes: Buffer;
  #at = 0;

  constructor(bytes: Buffer) {
    this.#bytes = bytes;
  }

  get hasEnded(): boolean {
    return this.#at === this.#bytes.length;
  }

  varint(): number {
    for (let value = 0, index = 0; index < LONGEST_VARINT && !this.hasEnded; index++) {
      const byte = this.#bytes[this.#at++]!;
      value += (byte & 0x7f) * 2 ** (7 * index);
      if (byte < 0x80) return value;
    }
    throw unreadable('a number of its protobuf has no end');
  }

  take(length = this.varint()): Buffer {
    if (length > this.#bytes.length - this.#at) throw unreadable('its protobuf is cut short');
    return this.#bytes.subarray(this.#at, (this.#at += length));
  }

  value(wireType: number): number | Buffer {
    if (wireType === WIRE_TYPE.varint) return this.varint();
    if (wireType === WIRE_TYPE.double) return this.take(8).readDoubleLE();
    if (wireType === WIRE_TYPE.float) return this.take(4).readFloatLE();
    if (wireType === WIRE_TYPE.bytes) return this.take();
    throw unreadable(`its protobuf has the unknown wire type ${wireType}`);
  }
}

/** The values of one field of a message. A field of another type counts as absent. */
function* valuesOf(message: Buffer, field: number): Generator<number | Buffer> {
  for (const cursor = new Cursor(message); !cursor.hasEnded;) {
    const tag = cursor.varint();
    const value = cursor.value(tag % 8);
    if (Math.floor(tag / 8) === field) yield value;
  }
}

function* messagesIn(message: Buffer, field: number): Generator<Buffer> {
  for (const value of valuesOf(message, field)) if (typeof value !== 'number') yield value;
}

function numberIn(message: Buffer, field: number): number {
  const [value] = valuesOf(message, field);
  return typeof value === 'number' ? value : 0;
}

function textIn(message: Buffer, field: number): string {
  const [bytes] = messagesIn(message, field);
  return bytes?.toString() ?? '';
}

function addMetric(all: ScrapedSeries, name: string, metric: Buffer): void {
  const labels = new Map<string, string>();
  for (const label of messagesIn(metric, METRIC.label)) {
    labels.set(textIn(label, LABEL.name), textIn(label, LABEL.value));
  }

  for (const field of [METRIC.counter, METRIC.gauge, UNTYPED]) {
    for (const body of messagesIn(metric, field)) {
      const type = field === METRIC.counter ? 'counter' : 'gauge';
      all.get(name, type, labels).value = numberIn(body, SINGLE.value);
    }
  }

  for (const body of messagesIn(metric, METRIC.summary)) {
    const series = all.get(name, 'summary', labels);
    series.value = numberIn(body, SUMMARY.count);
    series.sum = numberIn(body, SUMMARY.sum);
    for (const point of messagesIn(body, SUMMARY.quantile)) {
      series.points.set(numberIn(point, QUANTILE.quantile), numberIn(point, QUANTILE.value));
    }
  }

  for (const body of messagesIn(metric, METRIC.histogram)) {
    const series = all.get(name, 'histogram', labels);
    series.value = numberIn(body, FLOAT_COUNT) || numberIn(body, HISTOGRAM.count);
    series.sum = numberIn(body, HISTOGRAM.sum);
    for (const bucket of messagesIn(body, HISTOGRAM.bucket)) {
      const count = numberIn(bucket, FLOAT_COUNT) || numberIn(bucket, BUCKET.cumulativeCount);
      series.points.set(numberIn(bucket, BUCKET.upperBound), count);
    }
  }
}

/** Of a native histogram it reads the count, the sum and any classic buckets. */
export function readPrometheusProtobuf(bytes: Buffer): Reading {
  const all = new ScrapedSeries();

  for (const cursor = new Cursor(bytes); !cursor.hasEnded;) {
    const family = cursor.take();
    const name = textIn(family, FAMILY.name);
    for (const metric of messagesIn(family, FAMILY.metric)) addMetric(all, name, metric);
  }
  return all.reading();
}
