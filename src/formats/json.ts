import { checkBoolean, checkOptions } from '../base/checks.js';
import { stepDone, type Steps } from '../base/steps.js';
import { METRIC_KINDS, type MetricKind } from '../engine/definition.js';
import type { NumberPool } from '../engine/number-pool.js';
import { nameText } from '../names/metric-name.js';
import { compareText, decodeTags } from '../names/tags.js';
import { EVERYTHING } from '../snapshot/capture.js';
import type { Columns } from '../snapshot/columns.js';
import { snapshotOf, type SnapshotSource } from '../snapshot/snapshot.js';
import { type Attribute, attributesOf, type UnitOptions, Units } from './attributes.js';
import { ByteSink } from './byte-sink.js';
import { runScrape, type ScrapeBody } from './scrape.js';

export interface JsonOptions extends UnitOptions {
  /** Indents the output. */
  readonly pretty?: boolean;
  /** Adds the `values` of each histogram and timer. */
  readonly showSamples?: boolean;
}

/** That of Dropwizard's format, not of this package. */
const FORMAT_VERSION = '4.0.0';

/** About how many counters could be read in the time it takes to write one series. */
const SERIES_COST = 128;

/** Dropwizard puts the rates last, and sorts the rest and the rates each by name. */
function inJsonOrder(kind: MetricKind): Attribute[] {
  const isRate = ({ group }: Attribute): number => Number(group === 'rate');
  return attributesOf(kind).sort((a, b) => isRate(a) - isRate(b) || compareText(a.code, b.code));
}

/** Makes the objects of one section. JSON has no NaN, so a missing value comes out as null. */
function bodyMaker(
  kind: MetricKind,
  units: Units,
  showSamples: boolean,
): (columns: Columns, row: number) => Record<string, unknown> {
  const attributes = inJsonOrder(kind);

  return (columns, row) => {
    if (kind === 'gauge') {
      const { value, error } = columns.gauges[row]!;
      return error === undefined ? { value } : { error };
    }

    const body: Record<string, unknown> = {};
    for (const attribute of attributes) {
      if (showSamples && attribute.code === 'stddev') {
        body.values = columns.distributions
          .at(row)!
          .getValues()
          .map((value) => units.convert(kind, value));
      }
      body[attribute.code] = units.read(attribute, columns, row);
    }

    if (kind === 'meter') body.units = units.rateUnit(kind);
    if (kind === 'timer') {
      body.duration_units = units.durationUnit;
      body.rate_units = units.rateUnit(kind);
    }
    return body;
  };
}

export function* writeJson(
  source: SnapshotSource,
  options: JsonOptions,
  pool: NumberPool,
): Steps<Buffer> {
  checkOptions('renderJson', options, ['rateUnit', 'durationUnit', 'pretty', 'showSamples']);
  const units = new Units(options);
  const pretty = checkBoolean('pretty', options.pretty ?? false);
  const showSamples = checkBoolean('showSamples', options.showSamples ?? false);

  const snapshot = yield* snapshotOf(source, { ...EVERYTHING, lifetimeBuckets: false, pool });
  const sink = new ByteSink();
  const line = (depth: number): string => (pretty ? `\n${'  '.repeat(depth)}` : '');
  const member = (depth: number, name: string): string =>
    `${line(depth)}${JSON.stringify(name)}:${pretty ? ' ' : ''}`;

  sink.text(`{${member(1, 'version')}"${FORMAT_VERSION}"`);
  for (const kind of METRIC_KINDS) {
    const makeBody = bodyMaker(kind, units, showSamples);
    let separator = '';

    sink.text(`,${member(1, `${kind}s`)}{`);
    for (const columns of snapshot.columns) {
      const { key, definition, tagKeys } = columns.seriesList;
      for (let row = 0; definition.kind === kind && row < tagKeys.length; row++) {
        const pairs = decodeTags(tagKeys[row]!);
        const body = makeBody(columns, row);
        if (pairs.length > 0) body.tags = Object.fromEntries(pairs);

        const text = pretty
          ? JSON.stringify(body, null, 2).replaceAll('\n', line(2))
          : JSON.stringify(body);
        sink.text(separator + member(2, nameText(key, pairs)) + text);
        separator = ',';
        if (stepDone(SERIES_COST + (text.length >> 2))) yield;
      }
    }
    sink.text(`${separator && line(1)}}`);
  }

  sink.text(`${line(0)}}`);
  return sink.finish();
}

/**
 * Dropwizard's JSON. A series with tags stands under `key{a=1}` and also has them as `tags`.
 *
 * @example
 * response.end(await renderJson(metrics, { pretty: true }));
 */
export function renderJson(source: SnapshotSource, options: JsonOptions = {}): Promise<ScrapeBody> {
  return runScrape((pool) => writeJson(source, options, pool));
}
