// Making one metric of the same metric in several processes.

import { labelText } from './stored-labels.js';
import type { MetricData, Sample } from './samples.js';
import type { Aggregator, MetricObjectWithValues, MetricValueWithName } from './types.js';

type Data = MetricObjectWithValues<MetricValueWithName<string>>;
type Aggregate = (metrics: Data[]) => Data | undefined;

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

function identityOf({ metricName = '', labels = {} }: Sample): string {
  const names = Object.keys(labels).filter((name) => labels[name] !== undefined);
  return JSON.stringify([metricName, names.sort().map((name) => [name, labelText(labels[name])])]);
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): T[][] {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    const group = groups.get(key);
    if (group) group.push(item);
    else groups.set(key, [item]);
  }
  return [...groups.values()];
}

function aggregateBy(reduce: (values: number[]) => number): Aggregate {
  return (metrics) => {
    if (metrics.length === 0) return undefined;

    const samples = metrics.flatMap(({ values }) => values);
    const values = groupBy(samples, identityOf).map((group) => {
      const { labels, metricName } = group[0]!;
      const value = reduce(group.map((sample) => sample.value));
      return metricName ? { value, labels, metricName } : { value, labels };
    });

    const { help, name, aggregator } = metrics[0]!;
    return { help, name, type: metrics[0]!.type as string, values, aggregator } as Data;
  };
}

/** For each value of the `aggregator` option, the function that does it. */
export const aggregators: Record<Aggregator, Aggregate> = {
  sum: aggregateBy(sum),
  first: aggregateBy((values) => values[0]!),
  omit: () => undefined,
  average: aggregateBy((values) => sum(values) / values.length),
  min: aggregateBy((values) => values.reduce((a, b) => Math.min(a, b), Infinity)),
  max: aggregateBy((values) => values.reduce((a, b) => Math.max(a, b), -Infinity)),
};

export function aggregateAll(registries: readonly MetricData[][]): MetricData[] {
  return groupBy(registries.flat(), ({ name }) => name).flatMap((metrics) => {
    const { aggregator } = metrics[0]!;
    const aggregate = aggregators[aggregator as Aggregator];
    if (typeof aggregate !== 'function') {
      throw new Error(`'${aggregator}' is not a defined aggregator.`);
    }
    return (aggregate(metrics as Data[]) as MetricData | undefined) ?? [];
  });
}
