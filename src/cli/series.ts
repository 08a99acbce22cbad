// A snapshot or Dropwizard's JSON as rows, in seconds and milliseconds whatever units the server chose.

import { NANOS_PER_MILLI, NANOS_PER_SECOND, nanosIn, type TimeUnit } from '../base/units.js';
import { METRIC_KINDS, type MetricKind } from '../engine/definition.js';
import { valueText } from '../formats/reports/readable.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import type { MetricValue } from '../snapshot/values.js';
import { isJson, type Json } from './client.js';

const STATISTICS = ['mean', 'p50', 'p95', 'p99', 'max'] as const;

export type Statistic = (typeof STATISTICS)[number];

/** A timer's statistics are milliseconds. */
export interface Series extends Partial<Record<Statistic, number>> {
  readonly name: string;
  readonly key: string;
  /** JSON does not tell it. */
  readonly unit?: string;
  readonly kind: MetricKind;
  /** The count, or a gauge's number. */
  readonly value: number | undefined;
  /** Of a gauge that has no number. */
  readonly text: string | undefined;
  /** The one-minute moving average, per second. */
  readonly m1: number | undefined;
  /** How fast the count changed between two readings, per second. */
  readonly rate?: number;
}

export interface Reading {
  readonly series: Series[];
  /** JSON has too little to make one. */
  readonly snapshot?: RegistrySnapshot;
}

/** Each word must be in the name, in any letter case. `*` in a word matches anything. */
export function matcher(filter: string): (name: string) => boolean {
  const words = filter.toLowerCase().split(' ');
  const patterns = words.map((word) => word.split('*'));

  return (name) => {
    const text = name.toLowerCase();
    return patterns.every((parts) => {
      let from = 0;
      return parts.every((part) => {
        const at = text.indexOf(part, from);
        from = at + part.length;
        return at >= 0;
      });
    });
  };
}

function scaled(value: unknown, factor = 1): number | undefined {
  return typeof value === 'number' && Number.isFinite(factor) ? value * factor : undefined;
}

function gaugeText({ value = null, error }: Json): string | undefined {
  if (error !== undefined) return `error: ${valueText(error)}`;
  return value === null || typeof value === 'number' ? undefined : valueText(value);
}

function fromJson(name: string, kind: MetricKind, body: Json): Series {
  const period = valueText(body.rate_units ?? body.units).split('/')[1];
  const perSecond = NANOS_PER_SECOND / nanosIn(`${period}s` as TimeUnit);
  const size = kind === 'timer' ? nanosIn(body.duration_units as TimeUnit) / NANOS_PER_MILLI : 1;

  return {
    name,
    key: name.split('{')[0]!,
    kind,
    value: scaled(kind === 'gauge' ? body.value : body.count),
    text: gaugeText(body),
    m1: scaled(body.m1_rate, perSecond),
    ...Object.fromEntries(STATISTICS.map((code) => [code, scaled(body[code], size)])),
  };
}

function section(metrics: Json, kind: MetricKind): [name: string, body: Json][] {
  return Object.entries(metrics[`${kind}s`] as Record<string, Json>);
}

export function isMetricsJson(json: unknown): json is Json {
  const hasSection = (kind: MetricKind): boolean =>
    isJson(json) &&
    isJson(json[`${kind}s`]) &&
    section(json, kind).every(([, body]) => isJson(body));
  return METRIC_KINDS.every(hasSection);
}

export function narrowed(metrics: Json, filter: string): Json {
  const matches = matcher(filter);
  const sections = METRIC_KINDS.map((kind): [string, Json] => [
    `${kind}s`,
    Object.fromEntries(section(metrics, kind).filter(([name]) => matches(name))),
  ]);
  return { ...metrics, ...Object.fromEntries(sections) };
}

export function seriesOfJson(metrics: Json): Series[] {
  return METRIC_KINDS.flatMap((kind) =>
    section(metrics, kind).map(([name, body]) => fromJson(name, kind, body)),
  );
}

function fromValue(value: MetricValue): Series {
  const { kind, unit } = value;
  const isGauge = kind === 'gauge';
  const statistics = 'distribution' in value ? value.distribution.toJSON() : undefined;
  const size = kind === 'timer' ? 1 / NANOS_PER_MILLI : 1;

  return {
    name: String(value.name),
    key: value.name.key,
    unit,
    kind,
    // As in JSON, a number that is not finite is missing.
    value: isGauge ? (Number.isFinite(value.value) ? Number(value.value) : undefined) : value.count,
    text: isGauge ? gaugeText({ ...value }) : undefined,
    m1: 'rates' in value ? value.rates.m1 : undefined,
    ...Object.fromEntries(STATISTICS.map((code) => [code, scaled(statistics?.[code], size)])),
  };
}

export function seriesOfSnapshot(snapshot: RegistrySnapshot): Series[] {
  return Array.from(snapshot, fromValue);
}
