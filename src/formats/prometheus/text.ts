// The two text formats: Prometheus 0.0.4, and OpenMetrics 1.0.

import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/family-entry.js';
import type { TagPairs } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import { gaugeNumber, QUANTILES } from '../attributes.js';
import { ByteSink, Pieces } from '../byte-sink.js';
import {
  EXEMPLAR_COST,
  exemplarsAt,
  newestByBucket,
  type PrometheusExemplar,
} from './exemplars.js';
import {
  divisorOf,
  familiesOf,
  helpOf,
  type PrometheusFamily,
  quantileAt,
  TOTAL,
  unitOf,
} from './families.js';
import { encodeLabels } from './labels.js';

/** About how many counters could be read in the time it takes to write one line. */
const LINE_COST = 2;

/** Each row's labels as `{a="1",b="2"`, or as nothing, kept between scrapes. */
const labelPieces = new WeakMap<SeriesList, Pieces>();

/** The fixed parts of a family's lines, kept as long as its name is. */
const textPieces = new WeakMap<PrometheusFamily, Pieces>();
const openMetricsPieces = new WeakMap<PrometheusFamily, Pieces>();

/** Where those parts stand. Each line of a row has a name, then two ends: with labels and without. */
const HEADER = 0;
const FIRST_LINE = 1;
const PIECES_IN_LINE = 3;

const NEWLINE = 0x0a;

const NO_EXEMPLARS: readonly PrometheusExemplar[] = [];

function escapeHelp(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
}

function escapeQuoted(text: string): string {
  return /[\\\n"]/.test(text) ? escapeHelp(text).replaceAll('"', '\\"') : text;
}

function labelText(labels: TagPairs): string {
  const pairs = labels.map(([name, value]) => `${name}="${escapeQuoted(value)}"`);
  return pairs.length === 0 ? '' : `{${pairs.join(',')}`;
}

function numberText(value: number): string {
  if (value === Infinity) return '+Inf';
  return value === -Infinity ? '-Inf' : `${value}`;
}

function exemplarText({ labels, value, time }: PrometheusExemplar): string {
  return ` # ${labelText(labels) || '{'}} ${numberText(value)} ${Math.floor(time) / 1000}`;
}

/** OpenMetrics allows them on a counter's total and on a histogram's buckets only. */
function takesExemplars({ type, stemTaken }: PrometheusFamily): boolean {
  return type === 'histogram' || (type === 'counter' && !stemTaken);
}

function header({ seriesList, name, type }: PrometheusFamily): string {
  return `# HELP ${name} ${escapeHelp(helpOf(seriesList))}\n# TYPE ${name} ${type}\n`;
}

function openMetricsHeader(family: PrometheusFamily): string {
  const { seriesList, stemTaken } = family;

  // Here a counter's family has no `_total`. If that name is in use, the samples keep theirs untyped.
  const stemmed = family.type === 'counter' && !stemTaken;
  const name = stemmed ? family.name.slice(0, -TOTAL.length) : family.name;
  const type = stemTaken ? 'unknown' : family.type;

  const unit = stemTaken ? undefined : unitOf(family);
  const unitLine = unit ? `# UNIT ${name} ${unit}\n` : '';

  return `# HELP ${name} ${escapeQuoted(helpOf(seriesList))}\n# TYPE ${name} ${type}\n${unitLine}`;
}

function line(name: string, lastLabel?: string): string[] {
  return lastLabel ? [name, `,${lastLabel}} `, `{${lastLabel}} `] : [name, '} ', ' '];
}

function linesOf({ name, type, seriesList }: PrometheusFamily): string[] {
  if (type === 'gauge' || type === 'counter') return line(name);

  const { buckets } = seriesList.definition;
  const spread = buckets
    ? [...buckets, Infinity].flatMap((bound) => line(`${name}_bucket`, `le="${numberText(bound)}"`))
    : QUANTILES.flatMap((quantile) => line(name, `quantile="${quantile}"`));
  return [...spread, ...line(`${name}_sum`), ...line(`${name}_count`)];
}

/** Writes the samples of one family. */
class SampleWriter {
  readonly #sink: ByteSink;
  readonly #fixed: Pieces;
  readonly #labels: Pieces;
  readonly #columns: Columns;
  readonly #withExemplars: boolean;

  constructor(
    sink: ByteSink,
    fixed: Pieces,
    labels: Pieces,
    columns: Columns,
    withExemplars: boolean,
  ) {
    this.#sink = sink;
    this.#fixed = fixed;
    this.#labels = labels;
    this.#columns = columns;
    this.#withExemplars = withExemplars;
  }

  /** Returns what the row cost. */
  row(row: number): number {
    const { seriesList, gauges, counts, sums, buckets } = this.#columns;
    const exemplars = this.#withExemplars ? exemplarsAt(this.#columns, row) : NO_EXEMPLARS;

    if (sums.length === 0) {
      const value = gauges.length > 0 ? gaugeNumber(gauges[row]!.value) : counts[row];
      const newest = exemplars.length > 0 ? exemplars.at(-1) : undefined;
      if (value !== undefined) this.#line(row, 0, value, newest);
      return LINE_COST + EXEMPLAR_COST * exemplars.length;
    }

    let lines = 0;
    if (seriesList.definition.buckets) {
      const newest = newestByBucket(exemplars, seriesList.definition.buckets);
      let count = 0;
      for (const own of buckets[row]!) {
        this.#line(row, lines, (count += own), lines < newest.length ? newest[lines] : undefined);
        lines++;
      }
    } else {
      for (const quantile of QUANTILES) {
        this.#line(row, lines++, quantileAt(this.#columns, row, quantile));
      }
    }

    this.#line(row, lines++, sums[row]! / divisorOf(seriesList.definition));
    this.#line(row, lines++, counts[row]!);
    return LINE_COST * lines + EXEMPLAR_COST * exemplars.length;
  }

  #line(row: number, index: number, value: number, exemplar?: PrometheusExemplar): void {
    const sink = this.#sink;
    const first = FIRST_LINE + PIECES_IN_LINE * index;

    sink.piece(this.#fixed, first);
    sink.piece(this.#labels, row);
    sink.piece(this.#fixed, first + (this.#labels.isEmpty(row) ? 2 : 1));
    if (value >>> 0 === value) sink.digits(value);
    else sink.text(numberText(value));
    if (exemplar) sink.text(exemplarText(exemplar));
    sink.byte(NEWLINE);
  }

  /** A loop in a generator is optimised late, so the rows of one step are written in here.
   * Returns the row to go on from, or Infinity. */
  rowsFrom(start: number): number {
    const { length } = this.#columns.seriesList.tagKeys;
    for (let row = start; row < length; row++) {
      if (stepDone(this.row(row))) return row + 1;
    }
    return Infinity;
  }
}

export function* writeText(tables: readonly Columns[], openMetrics: boolean): Steps<Buffer> {
  const sink = new ByteSink();
  const families = familiesOf(tables);
  const fixedPieces = openMetrics ? openMetricsPieces : textPieces;

  for (const [index, family] of families.entries()) {
    const { seriesList } = family;
    let labels = labelPieces.get(seriesList);
    if (!labels) {
      labelPieces.set(seriesList, (labels = yield* encodeLabels(seriesList, labelText)));
    }

    let fixed = fixedPieces.get(family);
    if (!fixed) {
      fixed = Pieces.of([(openMetrics ? openMetricsHeader : header)(family), ...linesOf(family)]);
      fixedPieces.set(family, fixed);
    }

    sink.piece(fixed, HEADER);
    const withExemplars = openMetrics && takesExemplars(family);
    const writer = new SampleWriter(sink, fixed, labels, tables[index]!, withExemplars);
    for (let row = writer.rowsFrom(0); row !== Infinity; row = writer.rowsFrom(row)) yield;
  }

  if (openMetrics) sink.text('# EOF\n');
  return sink.finish();
}
