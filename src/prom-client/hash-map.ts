// prom-client 15 keeps a metric's series in its `hashMap`, and tests read values from there.

import { FIRST_BUCKET, SUM, VALUE } from '../engine/share.js';
import type { SeriesStore } from '../registry/prom-client/series-store.js';
import { labelText } from '../registry/prom-client/stored-labels.js';
import { bucketIndexes, countIn } from './samples.js';

export function hashMapOf(store: SeriesStore): Record<string, object> {
  const { type, labelNames, buckets = [] } = store.definition;
  const indexes = type === 'histogram' ? bucketIndexes(store) : [];
  const reading = store.read();
  const { numbers, length } = reading;
  const hashMap: Record<string, object> = {};

  store.forEach(reading, (labels, at) => {
    const given = labelNames.filter((name) => labels[name] !== undefined);
    const hash = given.map((name) => `${name}:${labelText(labels[name])},`).join('');
    const [value, sum] = [numbers[at + VALUE], numbers[at + SUM]];

    if (type === 'histogram') {
      const counts = indexes.map((index) => (index < 0 ? 0 : numbers[at + FIRST_BUCKET + index]));
      const bucketValues = Object.fromEntries(buckets.map((bound, nth) => [bound, counts[nth]]));
      hashMap[hash] = { labels, bucketValues, sum, count: countIn(numbers, at, length) };
    } else {
      hashMap[hash] = type === 'summary' ? { labels, count: value, sum } : { value, labels };
    }
  });
  return hashMap;
}
