import { checkBoolean, checkOptions } from '../base/checks.js';
import { stepDone, type Steps } from '../base/steps.js';
import { SeriesCache } from '../catalog/series/series-cache.js';
import type { SeriesList } from '../catalog/series/series-list.js';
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

/** A series' name and its tags, each as JSON. `tags` is empty if it has none. */
interface EncodedName {
  readonly name: string;
  readonly tags: string;
}

function encodeName(tagKey: string, { key }: SeriesList): EncodedName {
  const pairs = decodeTags(tagKey);
  const tags = pairs.length > 0 ? JSON.stringify(Object.fromEntries(pairs)) : '';
  return { name: JSON.stringify(nameText(key, pairs)), tags };
}

const ENCODED_NAMES = new SeriesCache(encodeName);

/** One series as a member of its section. */
function compactMember({ name, tags }: EncodedName, body: object): string {
  const text = JSON.stringify(body);
  return tags === '' ? `${name}:${text}` : `${name}:${text.slice(0, -1)},"tags":${tags}}`;
}

function prettyMember({ name, tags }: EncodedName, body: object): string {
  const whole = tags === '' ? body : { ...body, tags: JSON.parse(tags) as unknown };
  return `\n${name}: ${JSON.stringify(whole, null, 2)}`.replaceAll('\n', '\n    ');
}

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

  const seriesMember = pretty ? prettyMember : compactMember;

  sink.text(`{${member(1, 'version')}"${FORMAT_VERSION}"`);
  for (const kind of METRIC_KINDS) {
    const makeBody = bodyMaker(kind, units, showSamples);
    let separator = '';

    sink.text(`,${member(1, `${kind}s`)}{`);
    for (const columns of snapshot.columns) {
      if (columns.seriesList.definition.kind !== kind) continue;

      const names = yield* ENCODED_NAMES.valuesOf(columns.seriesList);
      for (let row = 0; row < names.length; row++) {
        const text = seriesMember(names[row]!, makeBody(columns, row));
        sink.text(separator + text);
        separator = ',';
        if (stepDone()) yield;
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
