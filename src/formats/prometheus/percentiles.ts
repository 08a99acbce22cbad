// A histogram with fixed buckets has no quantiles in Prometheus. Where its definition asks for
// them, they are worked out here from the reservoirs, as a family of gauges. That happens after
// threads and processes have been merged, since quantiles themselves cannot be.

import { stepDone, type Steps } from '../../base/steps.js';
import { SeriesCache } from '../../catalog/series/series-cache.js';
import type { GaugeReading } from '../../metrics/gauge-values.js';
import { compareText, decodeTags, encodeTags, overlay } from '../../names/tags.js';
import { type Columns, columnsOf } from '../../snapshot/columns.js';
import { combine } from '../../snapshot/merge/union.js';
import { quantileAt } from './families.js';

const remainingTagKeys = new SeriesCache((tagKey, { definition }) => {
  const { without } = definition.percentiles!;
  return encodeTags(decodeTags(tagKey).filter(([name]) => !without.includes(name)));
});

function* percentilesOf({ seriesList, counts, distributions }: Columns): Steps<Columns> {
  const { key, definition } = seriesList;
  const tagKeys = yield* remainingTagKeys.valuesOf(seriesList);
  const [merged] = yield* combine([
    columnsOf({ key, definition, tagKeys }, { counts, distributions }),
  ]);

  const readings = new Map<string, GaugeReading>();
  for (const [row, tagKey] of merged!.seriesList.tagKeys.entries()) {
    for (const quantile of definition.percentiles!.quantiles) {
      const tags = overlay(decodeTags(tagKey), [['quantile', String(quantile)]]);
      readings.set(encodeTags(tags), { value: quantileAt(merged!, row, quantile) });
    }
    if (stepDone()) yield;
  }

  const gaugeList = {
    key: `${key}${definition.kind === 'timer' ? '.seconds' : ''}.quantile`,
    definition: { kind: 'gauge', description: `Recent quantiles of ${key}` } as const,
    tagKeys: [...readings.keys()].sort(),
  };
  return columnsOf(gaugeList, { gauges: gaugeList.tagKeys.map((one) => readings.get(one)!) });
}

/** The tables, in order of key, with a table of gauges for each that asks for percentiles. */
export function* withPercentiles(tables: readonly Columns[]): Steps<readonly Columns[]> {
  const added: Columns[] = [];
  for (const table of tables) {
    const isAsked = table.seriesList.definition.percentiles && table.distributions.length > 0;
    if (isAsked) added.push(yield* percentilesOf(table));
  }

  if (added.length === 0) return tables;
  return [...tables, ...added].sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
}
