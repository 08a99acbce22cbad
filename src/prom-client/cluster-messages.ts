// What the processes of `node:cluster` say to each other. The messages are those of prom-client 15
// and of `@prometheus-io/client`, so any of the processes may still run one of those.

import type { MetricData } from './samples.js';

/** prom-client has only these two. */
export const OLD_QUESTION = 'prom-client:getMetricsReq';
export const OLD_ANSWER = 'prom-client:getMetricsRes';

export const QUESTION = '@prometheus-io/client:getMetricsReq';
export const ANSWER = '@prometheus-io/client:getMetricsRes';
/** A worker says that it takes `QUESTION`. From the primary, it asks the worker to say so. */
export const ANNOUNCEMENT = '@prometheus-io/client:announcement';
/** A worker hands its sums to the primary for good, and is not asked again. */
export const GOODBYE = '@prometheus-io/client:goodbye';
export const ACKNOWLEDGEMENT = '@prometheus-io/client:ack';

export const TIMEOUT_MILLIS = 5000;

/** For each of a process's registries, what `getMetricsAsJSON()` gave. */
export type Values = MetricData[][];

export interface Message {
  readonly type?: string;
  readonly requestId?: number;
  readonly metrics?: Values;
  readonly error?: string;
}

/** JSON would turn NaN and the infinities into null. The primary reads them back from strings. */
export function withPortableNumbers(metrics: Values): Values {
  const text = JSON.stringify(metrics, (key, value: unknown) => {
    const isOdd = key === 'value' && typeof value === 'number' && !Number.isFinite(value);
    return isOdd || typeof value === 'bigint' ? String(value) : value;
  });
  return JSON.parse(text) as Values;
}

export function valuesIn({ metrics = [] }: Message): Values {
  for (const { values = [] } of metrics.flat() as { values?: { value: unknown }[] }[]) {
    for (const sample of values) if (typeof sample.value === 'string') sample.value = +sample.value;
  }
  return metrics;
}
