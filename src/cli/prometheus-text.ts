// Prometheus' text format read back, for a `/metrics` that serves nothing else.

import { systemTick } from '../base/time.js';
import type { MetricDefinition } from '../engine/definition.js';
import { EMPTY_SNAPSHOT } from '../metrics/snapshots/read.js';
import { nameText } from '../names/metric-name.js';
import { encodeTags, overlay, type TagPairs } from '../names/tags.js';
import { type Columns, columnsOf } from '../snapshot/columns.js';
import { RegistrySnapshot } from '../snapshot/snapshot.js';
import { type Reading, seriesOfSnapshot } from './series.js';

const TYPE = /^# TYPE (\S+) (\w+)/;
const SAMPLE = /^([a-zA-Z_:][\w:]*)(?:\{(.*)\})?[ \t]+(\S+)(?:[ \t]+-?\d+)?\s*$/s;
const LABEL = /(\w+)="([^"\\]*(?:\\.[^"\\]*)*)"/gs;
const PART = /_(?:bucket|sum|count)$/;

/** The samples of one series. */
interface Samples {
  readonly key: string;
  readonly type: string | undefined;
  readonly pairs: TagPairs;
  /** Or a histogram's or a summary's count. */
  value: number;
  sum: number;
  /** A histogram's cumulative counts by bound, or a summary's values by quantile. */
  readonly points: Map<number, number>;
}

function numberOf(text: string): number {
  return Number(text.replace(/Inf$/, 'Infinity'));
}

function labelsOf(text: string): Map<string, string> {
  const unescape = (value: string): string =>
    value.replace(/\\(.)/gs, (_, escaped: string) => (escaped === 'n' ? '\n' : escaped));
  return new Map(Array.from(text.matchAll(LABEL), ([, name, value]) => [name!, unescape(value!)]));
}

/** The label that tells the points of a series apart, for the types that have several. */
function pointLabel(type: string | undefined): string | undefined {
  return type === 'histogram' ? 'le' : type === 'summary' ? 'quantile' : undefined;
}

/** By each series' name. Undefined if a line is not of the format. */
function parse(text: string): Map<string, Samples> | undefined {
  const types = new Map<string, string>();
  const all = new Map<string, Samples>();

  for (const line of text.split('\n')) {
    const [, typed, type] = TYPE.exec(line) ?? [];
    if (typed) types.set(typed, type!);
    if (line.startsWith('#') || line.trim() === '') continue;

    const [, name, labelText = '', value] = SAMPLE.exec(line) ?? [];
    if (name === undefined) return undefined;

    const stem = name.replace(PART, '');
    const key = !types.has(name) && pointLabel(types.get(stem)) ? stem : name;
    const labels = labelsOf(labelText);
    const label = pointLabel(types.get(key)) ?? '';
    const point = labels.get(label);
    labels.delete(label);

    const pairs = overlay([], [...labels]);
    const id = nameText(key, pairs);
    const samples = all.get(id) ?? {
      ...{ key, type: types.get(key), pairs },
      ...{ value: 0, sum: 0, points: new Map<number, number>() },
    };
    all.set(id, samples);

    if (point !== undefined) samples.points.set(numberOf(point), numberOf(value!));
    else samples[name === `${key}_sum` ? 'sum' : 'value'] = numberOf(value!);
  }
  return all;
}

/** Each series gets columns of its own, since those of one name may differ in their bounds. */
function columnsFor({ key, type, pairs, value, sum, points }: Samples): Columns {
  const make = (definition: MetricDefinition, values: Partial<Columns>): Columns =>
    columnsOf({ key, definition, tagKeys: [encodeTags(pairs)] }, values);

  if (type === 'counter') return make({ kind: 'counter', monotonic: true }, { counts: [value] });
  if (!pointLabel(type)) return make({ kind: 'gauge' }, { gauges: [{ value }] });

  const totals = { counts: [value], sums: [sum], distributions: [EMPTY_SNAPSHOT] };
  if (type === 'summary') return make({ kind: 'histogram' }, totals);

  const bounds = [...points.keys()].filter(Number.isFinite).sort((a, b) => a - b);
  const cumulative = [...bounds.map((bound) => points.get(bound)!), value];
  const buckets = cumulative.map((count, at) => count - (cumulative[at - 1] ?? 0));
  return make({ kind: 'histogram', buckets: bounds }, { ...totals, buckets: [buckets] });
}

export function readPrometheusText(text: string): Reading | undefined {
  const all = parse(text);
  if (!all) return undefined;

  const columns = Array.from(all.values(), columnsFor);
  const snapshot = new RegistrySnapshot({ columns, time: Date.now(), tick: systemTick() });

  const series = seriesOfSnapshot(snapshot).map((one) => {
    const { type, points } = all.get(one.name)!;
    const at = (quantile: number): number | undefined =>
      Number.isFinite(points.get(quantile)) ? points.get(quantile) : undefined;
    return type === 'summary' ? { ...one, p50: at(0.5), p95: at(0.95), p99: at(0.99) } : one;
  });
  return { snapshot, series };
}
