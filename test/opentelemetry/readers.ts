import { MetricReader } from '@opentelemetry/sdk-metrics';
import { MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { onTestFinished } from 'vitest';

export const DELTA = { aggregationTemporalitySelector: () => 0 };

/** A reader that collects when it is asked to. */
export class PullReader extends MetricReader {
  async onShutdown() {}
  async onForceFlush() {}

  async metrics() {
    const { resourceMetrics } = await this.collect();
    return resourceMetrics.scopeMetrics.flatMap(({ scope, metrics }) =>
      metrics.map((metric) => ({ scope, ...metric })),
    );
  }

  /** By name, each point's attributes and value. */
  async points() {
    const entries = (await this.metrics()).map(({ descriptor, dataPoints }) => [
      descriptor.name,
      dataPoints.map(({ attributes, value }) => [attributes, value]),
    ]);
    return Object.fromEntries(entries);
  }

  /** By name, the value of the first point. */
  async values() {
    const entries = Object.entries(await this.points());
    return Object.fromEntries(entries.map(([name, [[, value]]]) => [name, value]));
  }
}

/** A provider on a registry of its own, with a cumulative and a delta reader. */
export function providerRig({ readers = [{}, DELTA], ...options } = {}) {
  const registry = new MetricRegistry();
  const all = readers.map((readerOptions) => new PullReader(readerOptions));
  const provider = new MeterProvider({ registry, readers: all, ...options });
  onTestFinished(() => provider.shutdown());

  const [reader, delta] = all;
  return { registry, provider, meter: provider.getMeter('shop'), reader, delta, readers: all };
}
