// A collection as `ExportMetricsServiceRequest` messages. The field numbers are those of OTLP 1.

import { stepDone, type Steps } from '../../base/steps.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import { MessageWriter } from '../prometheus/message-writer.js';
import { type AttributePairs, attributesOf, withQuantile } from './attributes.js';
import { type Collection, POINT_TYPE, type Stream } from './collection.js';
import { isMonotonic } from './details.js';
import { writeAttributes } from './otlp-attributes.js';
import { attributesFieldOf, writePoint } from './otlp-points.js';

const RESOURCE_METRICS = 1;
const RESOURCE = { resource: 1, attributes: 1, scopeMetrics: 2 };
const SCOPE = { scope: 1, name: 1, version: 2, metrics: 2, schemaUrl: 3 };
const METRIC = { name: 1, description: 2, unit: 3 };
const DATA = { points: 1, temporality: 2, isMonotonic: 3 };
const TEMPORALITY = { delta: 1, cumulative: 2 };

const DATA_FIELDS = {
  [POINT_TYPE.gauge]: 5,
  [POINT_TYPE.sum]: 7,
  [POINT_TYPE.histogram]: 9,
  [POINT_TYPE.exponentialHistogram]: 10,
};

/** Before compression. Some vendors take no more. */
export const MOST_REQUEST_BYTES = 1_000_000;

/** The lengths of the four messages that are open round a point take this much more when they close. */
const CLOSING_BYTES = 4 * 2;

const POINTS_PER_STEP = 64;

export interface OtlpRequest {
  readonly body: Buffer;
  /** Makes its deltas part of the next collection's. */
  carry(): void;
}

/** Some neighbouring points of one stream. */
type Run = readonly [stream: Stream, start: number, end: number];

function carry(runs: readonly Run[]): void {
  for (const [{ intervals, rows }, start, end] of runs) {
    for (let at = start; at < end; at++) intervals?.carry(rows[at]!);
  }
}

function writeScope(writer: MessageWriter, { name, version, schemaUrl }: Stream['scope']): void {
  const start = writer.open(SCOPE.scope);
  writer.text(SCOPE.name, name);
  if (version) writer.text(SCOPE.version, version);
  writer.close(start);
  if (schemaUrl) writer.text(SCOPE.schemaUrl, schemaUrl);
}

/** Writes all of a metric but its points, and returns its two open messages. */
function openMetric(writer: MessageWriter, stream: Stream): number[] {
  const { descriptor, pointType, temporality, columns } = stream;

  const metric = writer.open(SCOPE.metrics);
  writer.text(METRIC.name, descriptor.name);
  if (descriptor.description) writer.text(METRIC.description, descriptor.description);
  if (descriptor.unit) writer.text(METRIC.unit, descriptor.unit);

  const data = writer.open(DATA_FIELDS[pointType]);
  if (pointType !== POINT_TYPE.gauge) writer.unsigned(DATA.temporality, TEMPORALITY[temporality]);
  if (pointType === POINT_TYPE.sum && isMonotonic(columns.seriesList.definition)) {
    writer.unsigned(DATA.isMonotonic, 1);
  }
  return [metric, data];
}

/** Fills requests with points, and begins another where one would pass the limit. */
class RequestWriter {
  readonly requests: OtlpRequest[] = [];

  readonly #writer: MessageWriter;
  readonly #resource: AttributePairs;
  readonly #time: number;
  /** The open messages: none, or the resource's, the scope's, and perhaps a metric's two. */
  #open: number[] = [];
  #runs: Run[] = [];

  constructor(writer: MessageWriter, resource: AttributePairs, time: number) {
    this.#writer = writer;
    this.#resource = resource;
    this.#time = time;
  }

  /** `attributes` are those of each row. */
  *write(stream: Stream, attributes: readonly Uint8Array[]): Steps<void> {
    const writer = this.#writer;

    for (let start = 0; start < stream.rows.length;) {
      const before = { length: writer.length, depth: this.#open.length };
      this.#openStream(stream);

      let end = start;
      for (let isFull = false; end < stream.rows.length && !isFull;) {
        const last = Math.min(end + POINTS_PER_STEP, stream.rows.length);
        end = this.#writePoints(stream, attributes, start, end, last);
        isFull = end < last;
        if (stepDone(POINTS_PER_STEP)) yield;
      }

      if (end === start) {
        writer.truncate(before.length);
        this.#open.length = before.depth;
      }

      this.#runs.push([stream, start, end]);
      if (end < stream.rows.length) this.endRequest();
      else this.#closeTo(2);
      start = end;
    }
  }

  endScope(): void {
    this.#closeTo(1);
  }

  endRequest(): void {
    if (this.#runs.length === 0) return;

    const runs = this.#runs;
    this.#closeTo(0);
    this.requests.push({ body: this.#writer.take(), carry: () => carry(runs) });
    this.#runs = [];
  }

  #openStream(stream: Stream): void {
    const writer = this.#writer;

    if (this.#open.length === 0) {
      this.#open.push(writer.open(RESOURCE_METRICS));
      const start = writer.open(RESOURCE.resource);
      writeAttributes(writer, RESOURCE.attributes, this.#resource);
      writer.close(start);
    }
    if (this.#open.length === 1) {
      this.#open.push(writer.open(RESOURCE.scopeMetrics));
      writeScope(writer, stream.scope);
    }
    this.#open.push(...openMetric(writer, stream));
  }

  /** Returns where it stopped, which is before `last` if the request is full. `first` began the run. */
  #writePoints(
    stream: Stream,
    attributes: readonly Uint8Array[],
    first: number,
    from: number,
    last: number,
  ): number {
    const writer = this.#writer;

    for (let at = from; at < last; at++) {
      const { length } = writer;
      this.#writePoint(stream, at, attributes);

      // A point that is too large by itself goes alone, for the receiver to judge.
      const isAlone = at === first && this.#runs.length === 0;
      if (writer.length + CLOSING_BYTES > MOST_REQUEST_BYTES && !isAlone) {
        writer.truncate(length);
        return at;
      }
    }
    return last;
  }

  #writePoint(stream: Stream, at: number, attributes: readonly Uint8Array[]): void {
    const writer = this.#writer;
    const row = stream.rows[at]!;
    const start = writer.open(DATA.points);

    if (stream.quantiles) {
      const { definition, tagKeys } = stream.columns.seriesList;
      const pairs = withQuantile(attributesOf(definition, tagKeys[row]!), stream.quantiles[at]!);
      writeAttributes(writer, attributesFieldOf(stream), pairs);
    } else {
      writer.raw(attributes[row]!);
    }
    writePoint(writer, stream, at, this.#time);
    writer.close(start);
  }

  #closeTo(depth: number): void {
    while (this.#open.length > depth) this.#writer.close(this.#open.pop()!);
  }
}

/** Encodes one reporter's collections. A series' attributes are encoded only once. */
export class OtlpEncoder {
  readonly #resource: AttributePairs;

  /** By the number of their field, which differs between the kinds of point. */
  readonly #attributes = new Map<number, SeriesCache<Uint8Array>>();

  constructor(resource: AttributePairs) {
    this.#resource = resource;
  }

  *encode(collection: Collection): Steps<OtlpRequest[]> {
    const bytes = new MessageWriter();
    const writer = new RequestWriter(bytes, this.#resource, collection.time);

    for (const streams of collection.byScope()) {
      for (const stream of streams) {
        const cache = stream.quantiles ? undefined : this.#cacheFor(attributesFieldOf(stream));
        yield* writer.write(stream, cache ? yield* cache.valuesOf(stream.columns.seriesList) : []);
      }
      writer.endScope();
    }
    writer.endRequest();

    // This leaves its buffer to the next report.
    bytes.finish();
    return writer.requests;
  }

  #cacheFor(field: number): SeriesCache<Uint8Array> {
    let cache = this.#attributes.get(field);
    if (!cache) {
      const writer = new MessageWriter();
      cache = new SeriesCache((tagKey, { definition }) => {
        writeAttributes(writer, field, attributesOf(definition, tagKey));
        return writer.take();
      });
      this.#attributes.set(field, cache);
    }
    return cache;
  }
}
