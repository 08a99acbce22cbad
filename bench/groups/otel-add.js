import { fasterThanSdk, forProviders } from '../opentelemetry.js';

export default {
  title: "OpenTelemetry's API: add(1)",
  goals: [fasterThanSdk(3)],
  cases: forProviders((make) => {
    const counter = make().meter.createCounter('bench');
    return () => counter.add(1);
  }),
};
