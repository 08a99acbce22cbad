import { fasterThanSdk, forProviders } from '../opentelemetry.js';
import { nanosOf } from '../scrapes.js';
import { tagsOf } from '../series.js';

function addSeries({ meter }, count) {
  const counter = meter.createCounter('bench');
  for (let series = 0; series < count; series++) counter.add(1, tagsOf(series));
}

export default {
  title: "OpenTelemetry's API: make 100,000 series, after 10,000 as a warm-up",
  goals: [fasterThanSdk(0.8)],
  cases: forProviders((make) => {
    addSeries(make(), 10_000);
    return nanosOf(() => addSeries(make(), 100_000));
  }),
};
