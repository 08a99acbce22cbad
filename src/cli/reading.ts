// One reading of a process's metrics, in the richest format that it serves.

import { MetricsError } from '../base/errors.js';
import { PAGES_TYPE, readPages } from '../formats/snapshot-pages.js';
import {
  type Answer,
  exchange,
  type Json,
  jsonOf,
  refusal,
  type Target,
  unexpected,
} from './client.js';
import { readPrometheusText } from './prometheus-text.js';
import { isMetricsJson, type Reading, seriesOfJson, seriesOfSnapshot } from './series.js';

/** An earlier release knows only JSON, and a handler of the program's own only text. */
export const METRICS_TYPES = `${PAGES_TYPE}, application/json;q=0.9, text/plain;q=0.5`;

async function askMetrics(
  target: Target,
  accept: string,
  parameters: Record<string, string | undefined>,
): Promise<Answer> {
  const answer = await exchange(target, '/metrics', { accept, parameters });
  if (answer.status === 200) return answer;
  throw refusal(target, '/metrics', answer);
}

export async function readMetrics(target: Target, registry: string | undefined): Promise<Reading> {
  const answer = await askMetrics(target, METRICS_TYPES, { registry });
  if (answer.type === PAGES_TYPE) {
    const snapshot = readPages(answer.body);
    return { snapshot, series: seriesOfSnapshot(snapshot) };
  }

  const json = jsonOf(answer);
  if (isMetricsJson(json)) return { series: seriesOfJson(json) };

  const reading = answer.type === 'text/plain' && readPrometheusText(answer.body.toString());
  if (reading) return reading;
  throw unexpected(target, '/metrics');
}

/** Dropwizard's JSON, as the process writes it. */
export async function readMetricsJson(target: Target, registry: string | undefined): Promise<Json> {
  const answer = await askMetrics(target, 'application/json', { registry });
  const json = jsonOf(answer);
  if (isMetricsJson(json)) return json;
  if (answer.type !== 'text/plain') throw unexpected(target, '/metrics');

  const problem = `${target.label}/metrics serves only text. --json needs an admin server`;
  throw new MetricsError('SHARDMETER_IO', problem);
}
