import { requests } from '../data.js';
import { activateSampledSpan, fasterThanSdk, forProviders } from '../opentelemetry.js';

const all = requests();

const cases = forProviders((make) => {
  const counter = make().meter.createCounter('bench');

  // A fresh object a call, as a request handler makes.
  return (index) => {
    const { method, route, status } = all[index];
    counter.add(1, { method, route, status });
  };
});

export default {
  title: "OpenTelemetry's API: add(1, three attributes), among 400 series",
  goals: [fasterThanSdk(5)],
  cases: {
    ...cases,

    'shardmeter, exemplars off'() {
      process.env.OTEL_METRICS_EXEMPLAR_FILTER = 'always_off';
      return cases.shardmeter();
    },

    'shardmeter, in a sampled span'() {
      activateSampledSpan();
      return cases.shardmeter();
    },
  },
};
