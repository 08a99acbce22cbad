// prom-client's text for any metric, made from what its `get()` gives.

import { type Labels, labelText } from './stored-labels.js';
import type { MetricData, Sample } from './samples.js';

const NEEDS_ESCAPE = /[\\\n"]/;

export function escapeText(text: string): string {
  return text.replace(/\\/g, '\\\\').replace(/\n/g, '\\n');
}

function pairsOf(labels: Labels, except?: Labels): string[] {
  const pairs: string[] = [];
  for (const name of Object.keys(labels)) {
    if (except && Object.hasOwn(except, name)) continue;

    const text = labelText(labels[name]);
    pairs.push(
      `${name}="${NEEDS_ESCAPE.test(text) ? escapeText(text).replace(/"/g, '\\"') : text}"`,
    );
  }
  return pairs;
}

/** What stands between the braces. A series' own label wins over a default one. */
export function labelsText(labels: Labels, defaults?: Labels, shared?: Labels): string {
  const pairs = pairsOf(defaults ? { ...labels, ...defaults, ...labels } : labels, shared);
  return (shared ? pairs.concat(pairsOf(shared)) : pairs).join();
}

/** prom-client spells NaN this way, which Prometheus reads all the same. */
export function valueText(value: number): string {
  if (Number.isFinite(value)) return `${value}`;
  if (Number.isNaN(value)) return 'Nan';
  return value < 0 ? '-Inf' : '+Inf';
}

export function headerText({ name, help, type }: Omit<MetricData, 'values'>): string {
  // Joining gives one flat string. A chain of parts takes 300 bytes until the scrape is sent.
  return [
    `# HELP ${escapeText(name)} ${escapeText(help)}`,
    `# TYPE ${escapeText(name)} ${type}`,
  ].join('\n');
}

function exemplarText({ exemplar }: Sample): string {
  if (!exemplar) return '';
  return ` # {${labelsText(exemplar.labelSet)}} ${valueText(exemplar.value)} ${exemplar.timestamp}`;
}

/** Without a line break at the end. */
export function dataText(
  data: MetricData,
  defaults: Labels | undefined,
  isOpenMetrics: boolean,
): string {
  const lines = [headerText(data)];
  const name = escapeText(data.name);
  const suffix = isOpenMetrics && data.type === 'counter' ? '_total' : '';

  for (const sample of data.values ?? []) {
    const { metricName = name, labels = {}, sharedLabels, value } = sample;
    const inBraces = labelsText(labels, defaults, sharedLabels);
    const series = metricName + suffix + (inBraces && `{${inBraces}}`);
    lines.push(`${series} ${valueText(value)}${isOpenMetrics ? exemplarText(sample) : ''}`);
  }
  return lines.join('\n');
}
