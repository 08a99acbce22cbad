import { createHistogram } from 'node:perf_hooks';
import { latencies } from '../data.js';
import { ANY_PEER, fasterBy } from '../goals.js';
import { forPromClients, measured, otelMeter, ours, shardmeter } from '../peers.js';

const values = latencies();

/** prom-client's default bounds, in the microseconds of the data. */
const buckets = [5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10_000].map((ms) => ms * 1000);

const recording = (label, options) =>
  ours(label, async (load) => {
    const library = await load();
    const histogram = library.metrics.histogram('bench', options(library));
    return (index) => histogram.update(values[index]);
  });

export default {
  title: 'Record a value in a histogram',
  goals: [
    fasterBy('shardmeter sketch', 2, ANY_PEER),
    fasterBy('shardmeter decaying', 10, /^measured-core/),
    fasterBy('shardmeter uniform', 10, /^measured-core/),
  ],
  cases: {
    ...recording(' sketch', () => ({})),
    ...recording(' sketch and buckets', () => ({ buckets })),
    ...recording(' decaying', (lib) => ({ reservoir: new lib.ExponentiallyDecayingReservoir() })),
    ...recording(' uniform', (lib) => ({ reservoir: new lib.UniformReservoir() })),
    ...recording(' sliding window', (lib) => ({ reservoir: new lib.SlidingWindowReservoir(1028) })),
    ...recording(' sliding time window', (lib) => ({
      reservoir: new lib.SlidingTimeWindowReservoir('1m'),
    })),

    async 'shardmeter buckets alone'() {
      const { metrics } = await shardmeter();
      const histogram = metrics.histogram('bench', { buckets, reservoir: 'none' });
      return (index) => histogram.update(values[index]);
    },

    async 'shardmeter updateMany, a value'() {
      const histogram = (await shardmeter()).metrics.histogram('bench');
      return (index) => index === 0 && histogram.updateMany(values);
    },

    async 'hdr-histogram-js (WASM)'() {
      const hdr = await import('hdr-histogram-js');
      await hdr.initWebAssembly();
      const histogram = hdr.build({ useWebAssembly: true, numberOfSignificantValueDigits: 2 });
      return (index) => histogram.recordValue(values[index]);
    },

    async DDSketch() {
      const { DDSketch } = (await import('@datadog/sketches-js')).default;
      const sketch = new DDSketch({ relativeAccuracy: 0.01 });
      return (index) => sketch.accept(values[index]);
    },

    perf_hooks() {
      const histogram = createHistogram({ figures: 2 });
      return (index) => histogram.record(values[index]);
    },

    ...forPromClients('', ({ Histogram }) => {
      const histogram = new Histogram({ name: 'bench', help: 'bench', buckets });
      return (index) => histogram.observe(values[index]);
    }),

    async OpenTelemetry() {
      const advice = { explicitBucketBoundaries: buckets };
      const histogram = (await otelMeter()).createHistogram('bench', { advice });
      return (index) => histogram.record(values[index]);
    },

    async 'measured-core'() {
      const histogram = new (await measured()).Histogram();
      return (index) => histogram.update(values[index]);
    },
  },
};
