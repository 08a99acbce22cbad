// Two workers record through the API, and one of them exits. The primary then exports twice.

import cluster from 'node:cluster';
import { once } from 'node:events';
import { joinCluster } from 'shardmeter/cluster';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { OtlpReporter } from 'shardmeter/reporters';

const view = joinCluster({ timeout: '30s' });

if (cluster.isPrimary) {
  const workers = [cluster.fork(), cluster.fork()];
  await Promise.all(workers.map((worker) => once(worker, 'message')));
  await once(workers[0].disconnect(), 'exit');

  const { OTLPMetricExporter } = await import('@opentelemetry/exporter-metrics-otlp-proto');
  const { PeriodicExportingMetricReader } = await import('@opentelemetry/sdk-metrics');
  const url = process.env.OTLP_URL;
  const readers = [
    new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter({ url }) }),
  ];

  await new MeterProvider({ registry: view, readers }).shutdown();
  await new OtlpReporter(view, { url }).report();
  workers[1].disconnect();
} else {
  const provider = new MeterProvider();
  const { id } = cluster.worker;

  // The two meet the scopes in different orders.
  for (const scope of id === 1 ? ['a', 'b'] : ['b', 'a']) {
    const calls = provider.getMeter(scope).createCounter('calls');
    calls.add(scope === 'a' ? 1 : 10, { code: 200 });
  }

  const meter = provider.getMeter('a');
  meter.createHistogram('size').record(id);
  meter.createObservableUpDownCounter('processes').addCallback((result) => result.observe(1));
  process.send('recorded');
}
