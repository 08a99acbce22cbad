// One bucket of a sketch counts past 2^32, and stays exact. The short run stops well before that.

import assert from 'node:assert/strict';
import { Histogram, SketchReservoir } from 'shardmeter';

const values = new Float64Array(2 ** 20).fill(7);
const batches = process.argv[3] === '1' ? 2 ** 12 + 3 : 2 ** 7;
const histogram = new Histogram(new SketchReservoir({ window: Infinity }));

for (let batch = 0; batch < batches; batch++) histogram.updateMany(values);
histogram.update(1000);

const snapshot = histogram.getSnapshot();
assert.equal(snapshot.size(), batches * values.length + 1);
assert.ok(Math.abs(snapshot.get999thPercentile() - 7) < 0.07);
assert.equal(snapshot.getMax(), 1000);
