// The protobuf format: a stream of MetricFamily messages, each after its length.

import { stepDone, type Steps } from '../../base/steps.js';
import { MILLIS_PER_SECOND, NANOS_PER_MILLI } from '../../base/units.js';
import { BlockReader } from '../../names/packed/blocks.js';
import type { TagPairs } from '../../names/tags.js';
import { type Columns, rowCount } from '../../snapshot/columns.js';
import { gaugeNumber } from '../attributes.js';
import { isSketched, type Resolution } from '../exponential-buckets.js';
import { exemplarsAt, newestByBucket, type PrometheusExemplar } from './exemplars.js';
import {
  divisorOf,
  familiesOf,
  type FamilyType,
  helpOf,
  type PrometheusFamily,
  quantileAt,
  quantilesOf,
  unitOf,
} from './families.js';
import {
  BUCKET,
  EXEMPLAR,
  FAMILY,
  HISTOGRAM,
  LABEL,
  METRIC,
  METRIC_TYPE,
  QUANTILE,
  SINGLE,
  SUMMARY,
  TIMESTAMP,
} from './fields.js';
import { MessageWriter } from './message-writer.js';
import { protobufLabels } from './protobuf-labels.js';
import { writeNativeBuckets } from './native-buckets.js';
import { SparseBuckets } from './sparse-buckets.js';

function writeLabels(writer: MessageWriter, field: number, labels: TagPairs): void {
  for (const [name, value] of labels) {
    const label = writer.open(field);
    writer.text(LABEL.name, name);
    writer.text(LABEL.value, value);
    writer.close(label);
  }
}

/** Writes the metrics of one family. */
class MetricWriter {
  readonly type: FamilyType;

  readonly #writer: MessageWriter;
  readonly #labels: BlockReader;
  readonly #columns: Columns;
  /** Undefined unless the family is of native histograms. */
  readonly #native: SparseBuckets | undefined;

  constructor(
    writer: MessageWriter,
    { type }: PrometheusFamily,
    labels: BlockReader,
    columns: Columns,
    resolution: Resolution | undefined,
  ) {
    this.#writer = writer;
    this.#labels = labels;
    this.#columns = columns;
    const isNative = !columns.seriesList.definition.classicOnly && isSketched(columns);
    if (resolution && isNative) this.#native = new SparseBuckets(resolution);
    this.type = this.#native ? 'histogram' : type;
  }

  /** Writes the rows of one step. Returns the row to go on from, or Infinity. */
  rowsFrom(start: number): number {
    const length = rowCount(this.#columns);
    for (let row = start; row < length; row++) {
      this.#row(row);
      if (stepDone()) return row + 1;
    }
    return Infinity;
  }

  #row(row: number): void {
    const writer = this.#writer;
    const { gauges, counts } = this.#columns;
    const value = gauges.length > 0 ? gaugeNumber(gauges[row]!.value) : counts[row];
    if (value === undefined) return;

    const metric = writer.open(FAMILY.metric);
    this.#labels.seek(row);
    writer.encoded(this.#labels.words, this.#labels.length);

    const body = writer.open(METRIC[this.type]);
    if (this.type === 'histogram') this.#histogram(row);
    else if (this.type === 'summary') this.#summary(row);
    else this.#single(row, value);

    writer.close(body);
    writer.close(metric);
  }

  #single(row: number, value: number): void {
    this.#writer.double(SINGLE.value, value);
    if (this.type === 'counter') {
      this.#exemplar(SINGLE.exemplar, exemplarsAt(this.#columns, row).at(-1));
    }
  }

  #summary(row: number): void {
    const writer = this.#writer;
    const { seriesList, counts, sums } = this.#columns;
    writer.unsigned(SUMMARY.count, counts[row]!);
    writer.double(SUMMARY.sum, sums[row]! / divisorOf(seriesList.definition));

    for (const quantile of quantilesOf(seriesList.definition)) {
      const message = writer.open(SUMMARY.quantile);
      writer.double(QUANTILE.quantile, quantile);
      writer.double(QUANTILE.value, quantileAt(this.#columns, row, quantile));
      writer.close(message);
    }
  }

  #histogram(row: number): void {
    const writer = this.#writer;
    const { seriesList, counts, sums, lifetimeBuckets } = this.#columns;
    const exemplars = exemplarsAt(this.#columns, row);
    const native = this.#native?.load(lifetimeBuckets.at(row)!);

    // Prometheus refuses a native histogram whose count is not that of its buckets.
    const count = native?.count ?? counts[row]!;
    writer.unsigned(HISTOGRAM.count, count);
    writer.double(HISTOGRAM.sum, sums[row]! / divisorOf(seriesList.definition));

    // Older servers look for a native histogram's exemplar among the classic buckets only.
    if (seriesList.definition.buckets || exemplars.length > 0) this.#buckets(row, count, exemplars);
    if (!native) return;

    writeNativeBuckets(writer, native);
    for (const exemplar of exemplars) this.#exemplar(HISTOGRAM.exemplar, exemplar);
  }

  /** These were read after the sketch and may be some values ahead, so `count` caps them. */
  #buckets(row: number, count: number, exemplars: readonly PrometheusExemplar[]): void {
    const writer = this.#writer;
    const { buckets: bounds = [] } = this.#columns.seriesList.definition;
    const newest = newestByBucket(exemplars, bounds);

    let reached = 0;
    for (let index = 0; index <= bounds.length; index++) {
      reached += index < bounds.length ? this.#columns.buckets[row]![index]! : Infinity;

      const bucket = writer.open(HISTOGRAM.bucket);
      writer.unsigned(BUCKET.cumulativeCount, Math.min(reached, count));
      writer.double(BUCKET.upperBound, bounds[index] ?? Infinity);
      this.#exemplar(BUCKET.exemplar, newest[index]);
      writer.close(bucket);
    }
  }

  #exemplar(field: number, exemplar: PrometheusExemplar | undefined): void {
    if (!exemplar) return;

    const writer = this.#writer;
    const message = writer.open(field);
    writeLabels(writer, EXEMPLAR.label, exemplar.labels);
    writer.double(EXEMPLAR.value, exemplar.value);

    const millis = Math.max(0, Math.floor(exemplar.time));
    const timestamp = writer.open(EXEMPLAR.timestamp);
    writer.unsigned(TIMESTAMP.seconds, Math.floor(millis / MILLIS_PER_SECOND));
    writer.unsigned(TIMESTAMP.nanos, (millis % MILLIS_PER_SECOND) * NANOS_PER_MILLI);
    writer.close(timestamp);

    writer.close(message);
  }
}

/** A family without metrics is an error to some parsers. */
function hasNumbers({ gauges }: Columns): boolean {
  return gauges.length === 0 || gauges.some(({ value }) => gaugeNumber(value) !== undefined);
}

/** With a `resolution`, sketches become native histograms. */
export function* writeProtobuf(tables: readonly Columns[], resolution?: Resolution): Steps<Buffer> {
  const writer = new MessageWriter();
  const reader = new BlockReader();

  for (const [index, family] of familiesOf(tables).entries()) {
    const columns = tables[index]!;
    if (family.isHidden || !hasNumbers(columns)) continue;

    const { seriesList } = columns;
    const labels = protobufLabels.get(seriesList) ?? (yield* protobufLabels.encode(seriesList));
    const metrics = new MetricWriter(writer, family, reader.open(labels), columns, resolution);
    const message = writer.open();
    writer.text(FAMILY.name, family.name);
    writer.text(FAMILY.help, helpOf(family));
    writer.unsigned(FAMILY.type, METRIC_TYPE[metrics.type]);

    for (let row = metrics.rowsFrom(0); row !== Infinity; row = metrics.rowsFrom(row)) yield;

    const unit = unitOf(family);
    if (unit) writer.text(FAMILY.unit, unit);
    writer.close(message);
  }
  return writer.finish();
}
