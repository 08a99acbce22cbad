// prom-client 15 keeps a metric's series in its `hashMap`, and tests read values from there.

import { type FamilyReader, valueAt } from './family-reader.js';
import { bucketIndexes } from './samples.js';
import { labelText } from './stored-labels.js';

export function hashMapOf(reader: FamilyReader): Record<string, object> {
  const { type, labelNames, buckets = [] } = reader.details;
  const indexes = bucketIndexes(buckets);
  const hashMap: Record<string, object> = {};

  reader.forEach((labels, reading, row) => {
    const given = labelNames.filter((name) => labels[name] !== undefined);
    const hash = given.map((name) => `${name}:${labelText(labels[name])},`).join('');
    const [value, sum] = [valueAt(reading, row), reading.sums[row]];

    if (type === 'histogram') {
      const counts = indexes.map((index) => reading.buckets[row]![index] ?? 0);
      const bucketValues = Object.fromEntries(buckets.map((bound, nth) => [bound, counts[nth]]));
      hashMap[hash] = { labels, bucketValues, sum, count: value };
    } else {
      hashMap[hash] = type === 'summary' ? { labels, count: value, sum } : { value, labels };
    }
  });
  return hashMap;
}
