// The data points of OTLP. The field numbers are those of metrics.proto.

import type { ExponentialHistogram, Histogram } from '@opentelemetry/sdk-metrics';
import { type Exemplar, isSpanId, isTraceId } from '../../metrics/exemplars.js';
import { divisorOf } from '../prometheus/families.js';
import type { MessageWriter } from '../prometheus/message-writer.js';
import { POINT_TYPE, type Stream } from './collection.js';
import { VALUE_TYPE } from './descriptors.js';
import { writeAttributes } from './otlp-attributes.js';

const START_TIME = 2;
const TIME = 3;

const NUMBER = { double: 4, exemplars: 5, int: 6, attributes: 7 };
const COUNT = 4;
const SUM = 5;
const EXPLICIT = { counts: 6, bounds: 7, exemplars: 8, attributes: 9, min: 11, max: 12 };
const EXPONENTIAL = {
  attributes: 1,
  scale: 6,
  zeroCount: 7,
  positive: 8,
  negative: 9,
  exemplars: 11,
  min: 12,
  max: 13,
};
const BUCKETS = { offset: 1, counts: 2 };
const EXEMPLAR = { time: 2, double: 3, spanId: 4, traceId: 5, attributes: 7 };

const FIELDS = {
  [POINT_TYPE.gauge]: NUMBER,
  [POINT_TYPE.sum]: NUMBER,
  [POINT_TYPE.histogram]: EXPLICIT,
  [POINT_TYPE.exponentialHistogram]: EXPONENTIAL,
};

export function attributesFieldOf({ pointType }: Stream): number {
  return FIELDS[pointType].attributes;
}

const WORD = 2 ** 32;
const MICROS_PER_MILLI = 1000;
const NANOS_PER_MICRO = 1000;

/** A field of time. It remembers its last value, which neighbouring points mostly share. */
class TimeField {
  readonly #field: number;
  #millis = NaN;
  #low = 0;
  #high = 0;

  constructor(field: number) {
    this.#field = field;
  }

  write(writer: MessageWriter, millis: number): void {
    if (millis !== this.#millis) this.#convert(millis);
    writer.words(this.#field, this.#low, this.#high);
  }

  /** Nanoseconds since the epoch are past 2^53, so the two words are worked out apart. */
  #convert(millis: number): void {
    const micros = Math.round(Math.max(0, millis) * MICROS_PER_MILLI);
    const high = Math.floor(micros / WORD);
    const low = (micros - high * WORD) * NANOS_PER_MICRO;

    this.#millis = millis;
    this.#low = low | 0;
    this.#high = (high * NANOS_PER_MICRO + Math.floor(low / WORD)) | 0;
  }
}

const startTime = new TimeField(START_TIME);
const endTime = new TimeField(TIME);
const exemplarTime = new TimeField(EXEMPLAR.time);

function writeSummary(
  writer: MessageWriter,
  fields: { min: number; max: number },
  { count, sum, min, max }: Histogram | ExponentialHistogram,
): void {
  writer.fixed(COUNT, count);
  if (sum !== undefined) writer.double(SUM, sum);
  if (min !== undefined) writer.double(fields.min, min);
  if (max !== undefined) writer.double(fields.max, max);
}

function writeExplicit(writer: MessageWriter, histogram: Histogram): void {
  const { counts, boundaries } = histogram.buckets;
  writeSummary(writer, EXPLICIT, histogram);

  const countsStart = writer.open(EXPLICIT.counts);
  for (const count of counts) writer.fixed(undefined, count);
  writer.close(countsStart);

  const boundsStart = writer.open(EXPLICIT.bounds);
  for (const bound of boundaries) writer.double(undefined, bound);
  writer.close(boundsStart);
}

function writeBuckets(
  writer: MessageWriter,
  field: number,
  { offset, bucketCounts }: ExponentialHistogram['positive'],
): void {
  if (bucketCounts.length === 0) return;

  const start = writer.open(field);
  writer.signed(BUCKETS.offset, offset);
  const countsStart = writer.open(BUCKETS.counts);
  for (const count of bucketCounts) writer.packedUnsigned(count);
  writer.close(countsStart);
  writer.close(start);
}

function writeExponential(writer: MessageWriter, histogram: ExponentialHistogram): void {
  writeSummary(writer, EXPONENTIAL, histogram);
  writer.signed(EXPONENTIAL.scale, histogram.scale);
  writer.fixed(EXPONENTIAL.zeroCount, histogram.zeroCount);
  writeBuckets(writer, EXPONENTIAL.positive, histogram.positive);
  writeBuckets(writer, EXPONENTIAL.negative, histogram.negative);
}

/** The tags `trace_id` and `span_id` have fields of their own, if they are such ids. */
function writeExemplar(writer: MessageWriter, stream: Stream, exemplar: Exemplar): void {
  const start = writer.open(FIELDS[stream.pointType].exemplars);
  exemplarTime.write(writer, exemplar.time);
  writer.double(EXEMPLAR.double, exemplar.value / divisorOf(stream.columns.seriesList.definition));

  for (const [name, text] of exemplar.pairs) {
    if (name === 'trace_id' && isTraceId(text)) writer.text(EXEMPLAR.traceId, text, 'hex');
    else if (name === 'span_id' && isSpanId(text)) writer.text(EXEMPLAR.spanId, text, 'hex');
    else writeAttributes(writer, EXEMPLAR.attributes, [[name, text]]);
  }
  writer.close(start);
}

/** All of a point but its attributes. */
export function writePoint(writer: MessageWriter, stream: Stream, at: number, time: number): void {
  const { pointType, intervals, descriptor } = stream;
  const value = stream.values[at]!;
  const row = stream.rows[at]!;

  if (intervals) startTime.write(writer, intervals.startAt(row));
  endTime.write(writer, time);

  if (pointType === POINT_TYPE.histogram) writeExplicit(writer, value as Histogram);
  else if (typeof value !== 'number') writeExponential(writer, value as ExponentialHistogram);
  else if (descriptor.valueType === VALUE_TYPE.int && Number.isSafeInteger(value)) {
    writer.fixed(NUMBER.int, value);
  } else writer.double(NUMBER.double, value);

  if (!intervals || !stream.columns.exemplars[row]?.length) return;
  for (const exemplar of intervals.exemplarsAt(row)) writeExemplar(writer, stream, exemplar);
}
