import { checkChoice, checkText } from '../../base/checks.js';
import { invalidOption, MetricsError, quote } from '../../base/errors.js';
import { METRIC_KINDS, type MetricKind } from '../../engine/definition.js';
import { joinKeys, MetricName, nameText } from '../../names/metric-name.js';
import { decodeTags } from '../../names/tags.js';
import type { Columns } from '../../snapshot/columns.js';
import type { RegistrySnapshot } from '../../snapshot/snapshot.js';
import {
  type Attribute,
  ATTRIBUTES,
  attributesOf,
  attributesWith,
  checkPercentiles,
  gaugeNumber,
  type MetricAttribute,
  type PercentileCode,
  QUANTILES,
  type UnitOptions,
  Units,
} from '../attributes.js';

export type AttributeCode = Attribute['code'];

export interface ReportOptions extends UnitOptions {
  /** Goes before every name, with a dot between. */
  readonly prefix?: string;
  /** Fractions, in place of Dropwizard's six: `[0.9, 0.9999]` gives `p90` and `p9999`. */
  readonly percentiles?: readonly number[];
  /** Left out of histograms, meters and timers. A counter keeps its count. */
  readonly disabledAttributes?: readonly MetricAttribute[] | ReadonlySet<MetricAttribute>;
}

/** One series of a report. */
export interface ReportedSeries {
  /** With the reporter's prefix. */
  readonly name: MetricName;
  readonly kind: MetricKind;
  /**
   * A gauge's `value`, or the attributes of another kind, in the reporter's units. What there is
   * no value for is missing: the median of nothing, or the value of a gauge that threw.
   */
  readonly values: { readonly [code in MetricAttribute]?: number } & {
    readonly [code: PercentileCode]: number | undefined;
  } & { readonly value?: unknown };
}

/** A number that a series reports. A gauge's has no attribute. */
export interface Point {
  readonly attribute: Attribute | undefined;
  readonly value: number;
}

const LONGEST_PREFIX = 256;
const CODES = ATTRIBUTES.map(({ code }) => code);

function checkCodes(codes: unknown): AttributeCode[] {
  if (!Array.isArray(codes) && !(codes instanceof Set)) {
    throw invalidOption('disabledAttributes', "a list such as ['p999', 'm15_rate']", codes);
  }
  return [...(codes as Iterable<AttributeCode>)].map((code) =>
    checkChoice('Each of disabledAttributes', code, CODES),
  );
}

/** What a reporter shows of each snapshot, and in which units. */
export class ReportStyle {
  readonly prefix: string;
  readonly units: Units;

  readonly #attributes = new Map<MetricKind, readonly Attribute[]>();

  constructor(options: ReportOptions) {
    const { prefix = '', percentiles = QUANTILES, disabledAttributes = [] } = options;
    this.prefix = checkText('prefix', prefix, LONGEST_PREFIX).toWellFormed().replace(/\.$/, '');
    this.units = new Units(options);

    const attributes = attributesWith(checkPercentiles(percentiles));
    const disabled = checkCodes(disabledAttributes);
    for (const kind of METRIC_KINDS) {
      const isShown = ({ code }: Attribute): boolean =>
        kind === 'counter' || !disabled.includes(code);
      this.#attributes.set(kind, attributesOf(kind, attributes).filter(isShown));
    }
  }

  attributesOf(kind: MetricKind): readonly Attribute[] {
    return this.#attributes.get(kind)!;
  }
}

/** One error for a key, however many of its series threw. */
function gaugeFailures({ seriesList, gauges }: Columns): MetricsError[] {
  const failed = gauges.flatMap(({ error }, row) => (error === undefined ? [] : row));
  const [row] = failed;
  if (row === undefined) return [];

  const name = nameText(seriesList.key, decodeTags(seriesList.tagKeys[row]!));
  const others = failed.length > 1 ? ` and ${failed.length - 1} more of its family` : '';
  const message = `The gauge ${quote(name)}${others} could not be read: ${gauges[row]!.error}`;
  return [new MetricsError('SHARDMETER_GAUGE_FAILED', message)];
}

/**
 * A snapshot as one reporter shows it: gauges, counters, histograms, meters and timers, each kind
 * in order of name.
 *
 * @example
 * for (const { name, values } of report) console.log(String(name), values.count);
 */
export class Report implements Iterable<ReportedSeries> {
  /** The filtered snapshot, with its own names and units and every attribute. */
  readonly snapshot: RegistrySnapshot;

  /** When the snapshot was taken, in milliseconds since the epoch. */
  readonly time: number;

  /** @internal */
  readonly style: ReportStyle;

  /** @internal By kind, then by name. */
  readonly columns: readonly Columns[];

  /** @internal Milliseconds between reports, if that is known. */
  readonly period: number | undefined;

  /** @internal Errors that cost some series, while the rest of the report went out. */
  readonly omissions: MetricsError[];

  /** @internal */
  constructor(snapshot: RegistrySnapshot, style: ReportStyle, period: number | undefined) {
    this.snapshot = snapshot;
    this.time = snapshot.time;
    this.style = style;
    this.period = period;
    this.columns = METRIC_KINDS.flatMap((kind) =>
      snapshot.columns.filter(({ seriesList }) => seriesList.definition.kind === kind),
    );
    this.omissions = this.columns.flatMap(gaugeFailures);
  }

  /** @internal Whole seconds since the epoch. */
  get seconds(): number {
    return Math.floor(this.time / 1000);
  }

  /** @internal */
  keyOf({ seriesList }: Columns): string {
    return joinKeys(this.style.prefix, seriesList.key);
  }

  /** @internal The finite numbers of one series. */
  pointsOf(columns: Columns, row: number): Point[] {
    const { kind } = columns.seriesList.definition;
    if (kind === 'gauge') {
      const value = gaugeNumber(columns.gauges[row]!.value) ?? NaN;
      return Number.isFinite(value) ? [{ attribute: undefined, value }] : [];
    }

    const points: Point[] = [];
    for (const attribute of this.style.attributesOf(kind)) {
      const value = this.style.units.read(attribute, columns, row);
      if (Number.isFinite(value)) points.push({ attribute, value });
    }
    return points;
  }

  *[Symbol.iterator](): Iterator<ReportedSeries> {
    for (const columns of this.columns) {
      const { definition, tagKeys } = columns.seriesList;
      const key = this.keyOf(columns);

      for (const [row, tagKey] of tagKeys.entries()) {
        const name = new MetricName(key, tagKey, true);
        yield { name, kind: definition.kind, values: this.#valuesOf(columns, row) };
      }
    }
  }

  #valuesOf(columns: Columns, row: number): ReportedSeries['values'] {
    const gauge = columns.gauges[row];
    if (gauge) return gauge.error === undefined ? { value: gauge.value } : {};

    const values: Partial<Record<AttributeCode, number>> = {};
    for (const { attribute, value } of this.pointsOf(columns, row)) values[attribute!.code] = value;
    return values;
  }
}
