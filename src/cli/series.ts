// A snapshot or Dropwizard's JSON as rows, in seconds and milliseconds whatever units the server chose.

import { matcher } from '../admin/name-matcher.js';
import { gaugeText, type Series, seriesAt, STATISTICS } from '../admin/top/series.js';
import { NANOS_PER_MILLI, NANOS_PER_SECOND, nanosIn, type TimeUnit } from '../base/units.js';
import { METRIC_KINDS, type MetricKind } from '../engine/definition.js';
import { valueText } from '../formats/reports/readable.js';
import type { RegistrySnapshot } from '../snapshot/snapshot.js';
import { isJson, type Json } from './client.js';

export interface Reading {
  readonly series: Series[];
  /** JSON has too little to make one. */
  readonly snapshot?: RegistrySnapshot;
}

function scaled(value: unknown, factor = 1): number | undefined {
  return typeof value === 'number' && Number.isFinite(factor) ? value * factor : undefined;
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

export function seriesOfSnapshot({ columns }: RegistrySnapshot): Series[] {
  return columns.flatMap((one) => one.seriesList.tagKeys.map((_, row) => seriesAt(one, row)));
}
