// The two text formats: Prometheus 0.0.4, and OpenMetrics 1.0.

import { stepDone, type Steps } from '../../base/steps.js';
import { BlockReader } from '../../names/packed/blocks.js';
import { type Columns, rowCount } from '../../snapshot/columns.js';
import { gaugeNumber } from '../attributes.js';
import { ByteSink, Pieces } from '../byte-sink.js';
import { exemplarsAt, newestByBucket, type PrometheusExemplar } from './exemplars.js';
import {
  divisorOf,
  familiesOf,
  helpOf,
  type PrometheusFamily,
  quantileAt,
  quantilesOf,
  stemOf,
  unitOf,
} from './families.js';
import { mustBeUntyped } from './openmetrics.js';
import { escapeHelp, escapeQuoted, labelText, textLabels } from './text-labels.js';

/** The fixed parts of a family's lines, kept as long as its name is. */
const textPieces = new WeakMap<PrometheusFamily, Pieces>();
const openMetricsPieces = new WeakMap<PrometheusFamily, Pieces>();

/** Where those parts stand. Each line of a row has a name, then two ends: with labels and without. */
const HEADER = 0;
const FIRST_LINE = 1;
const PIECES_IN_LINE = 3;

/** Which lines of a histogram or summary to write: its buckets or quantiles, its sum, its count. */
const SPREAD_LINES = 1;
const SUM_LINE = 2;
const COUNT_LINE = 4;
const ALL_LINES = SPREAD_LINES | SUM_LINE | COUNT_LINE;

const NEWLINE = 0x0a;

const NO_EXEMPLARS: readonly PrometheusExemplar[] = [];

function numberText(value: number): string {
  if (value === Infinity) return '+Inf';
  return value === -Infinity ? '-Inf' : `${value}`;
}

function exemplarText({ labels, value, time }: PrometheusExemplar): string {
  const text = labelText(labels);

  // Python's parser takes the first brace for the end of the labels, even within quotes.
  if (text.includes('}')) return '';
  return ` # ${text}} ${numberText(value)} ${Math.floor(time) / 1000}`;
}

function header(family: PrometheusFamily): string {
  const { name, type } = family;
  return `# HELP ${name} ${escapeHelp(helpOf(family))}\n# TYPE ${name} ${type}\n`;
}

function openMetricsHeader(family: PrometheusFamily): string {
  const name = stemOf(family.name, family.type);
  const unit = unitOf(family);
  return metadata(family, name, family.type) + (unit ? `# UNIT ${name} ${unit}\n` : '');
}

function metadata(family: PrometheusFamily, name: string, type: string): string {
  return `# HELP ${name} ${escapeQuoted(helpOf(family))}\n# TYPE ${name} ${type}\n`;
}

/** A family of the type `unknown` has samples of one name. These are the names, with their lines. */
function untypedParts({ name, type }: PrometheusFamily): [name: string, lines: number][] {
  if (type === 'counter') return [[name, ALL_LINES]];
  return [
    [type === 'histogram' ? `${name}_bucket` : name, SPREAD_LINES],
    [`${name}_sum`, SUM_LINE],
    [`${name}_count`, COUNT_LINE],
  ];
}

function line(name: string, lastLabel?: string): string[] {
  return lastLabel ? [name, `,${lastLabel}} `, `{${lastLabel}} `] : [name, '} ', ' '];
}

function linesOf({ name, type, definition }: PrometheusFamily): string[] {
  if (type === 'gauge' || type === 'counter') return line(name);

  const { buckets } = definition;
  const spread = buckets
    ? [...buckets, Infinity].flatMap((bound) => line(`${name}_bucket`, `le="${numberText(bound)}"`))
    : quantilesOf(definition).flatMap((quantile) => line(name, `quantile="${quantile}"`));
  return [...spread, ...line(`${name}_sum`), ...line(`${name}_count`)];
}

/** Writes the samples of one family. */
class SampleWriter {
  readonly #sink: ByteSink;
  readonly #fixed: Pieces;
  readonly #labels: BlockReader;
  readonly #columns: Columns;
  readonly #withExemplars: boolean;
  readonly #wanted: number;

  constructor(
    sink: ByteSink,
    fixed: Pieces,
    labels: BlockReader,
    columns: Columns,
    withExemplars: boolean,
    wanted: number,
  ) {
    this.#sink = sink;
    this.#fixed = fixed;
    this.#labels = labels;
    this.#columns = columns;
    this.#withExemplars = withExemplars;
    this.#wanted = wanted;
  }

  row(row: number): void {
    const { seriesList, gauges, counts, sums, buckets } = this.#columns;
    this.#labels.seek(row);
    const exemplars = this.#withExemplars ? exemplarsAt(this.#columns, row) : NO_EXEMPLARS;

    if (sums.length === 0) {
      const value = gauges.length > 0 ? gaugeNumber(gauges[row]!.value) : counts[row];
      const newest = exemplars.length > 0 ? exemplars.at(-1) : undefined;
      if (value !== undefined) this.#line(0, value, newest);
      return;
    }

    let lines = 0;
    if (!(this.#wanted & SPREAD_LINES)) {
      lines = seriesList.definition.buckets
        ? buckets[row]!.length
        : quantilesOf(seriesList.definition).length;
    } else if (seriesList.definition.buckets) {
      const newest = newestByBucket(exemplars, seriesList.definition.buckets);
      let count = 0;
      for (const own of buckets[row]!) {
        this.#line(lines, (count += own), lines < newest.length ? newest[lines] : undefined);
        lines++;
      }
    } else {
      for (const quantile of quantilesOf(seriesList.definition)) {
        this.#line(lines++, quantileAt(this.#columns, row, quantile));
      }
    }

    const sum = sums[row]! / divisorOf(seriesList.definition);
    if (this.#wanted & SUM_LINE) this.#line(lines, sum);
    if (this.#wanted & COUNT_LINE) this.#line(lines + 1, counts[row]!);
  }

  #line(index: number, value: number, exemplar?: PrometheusExemplar): void {
    const sink = this.#sink;
    const labels = this.#labels;
    const first = FIRST_LINE + PIECES_IN_LINE * index;

    sink.piece(this.#fixed, first);
    sink.utf8(labels.doubles, 0, labels.length);
    sink.piece(this.#fixed, first + (labels.length === 0 ? 2 : 1));
    if (value >>> 0 === value) sink.digits(value);
    else sink.ascii(numberText(value));
    if (exemplar) sink.text(exemplarText(exemplar));
    sink.byte(NEWLINE);
  }

  /**
   * A loop in a generator is optimised late, so the rows of one step are written in here.
   * Returns the row to go on from, or Infinity.
   */
  rowsFrom(start: number): number {
    const length = rowCount(this.#columns);
    for (let row = start; row < length; row++) {
      this.row(row);
      if (stepDone()) return row + 1;
    }
    return Infinity;
  }
}

export function* writeText(tables: readonly Columns[], openMetrics: boolean): Steps<Buffer> {
  const sink = new ByteSink();
  const reader = new BlockReader();
  const families = familiesOf(tables);
  const fixedPieces = openMetrics ? openMetricsPieces : textPieces;

  for (const [index, family] of families.entries()) {
    if (family.isHidden) continue;

    const columns = tables[index]!;
    const { seriesList } = columns;
    const labels = textLabels.get(seriesList) ?? (yield* textLabels.encode(seriesList));

    let fixed = fixedPieces.get(family);
    if (!fixed) {
      fixed = new Pieces([(openMetrics ? openMetricsHeader : header)(family), ...linesOf(family)]);
      fixedPieces.set(family, fixed);
    }

    if (openMetrics && (yield* mustBeUntyped(family, columns))) {
      for (const [name, wanted] of untypedParts(family)) {
        sink.text(metadata(family, name, 'unknown'));
        const writer = new SampleWriter(sink, fixed, reader.open(labels), columns, false, wanted);
        for (let row = writer.rowsFrom(0); row !== Infinity; row = writer.rowsFrom(row)) yield;
      }
      continue;
    }

    // OpenMetrics allows exemplars on a counter's total and on a histogram's buckets only.
    const withExemplars = openMetrics && (family.type === 'histogram' || family.type === 'counter');
    sink.piece(fixed, HEADER);
    const writer = new SampleWriter(
      sink,
      fixed,
      reader.open(labels),
      columns,
      withExemplars,
      ALL_LINES,
    );
    for (let row = writer.rowsFrom(0); row !== Infinity; row = writer.rowsFrom(row)) yield;
  }

  if (openMetrics) sink.text('# EOF\n');
  return sink.finish();
}
