import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { PrometheusExporter } from '@opentelemetry/exporter-prometheus';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import protobuf from 'protobufjs';
import { MetricRegistry } from 'shardmeter';
import { MetricProducer } from 'shardmeter/opentelemetry';
import { expect, onTestFinished, test } from 'vitest';
import { expectClose } from '../support/checks';
import { inWorker } from '../support/workers';
import { freePort } from './support/daemons';

/** The fields of OTLP that are read here. */
const Request = protobuf
  .parse(
    `syntax = "proto3";
    message Request { repeated Resource resources = 1; }
    message Resource { repeated Scope scopes = 2; }
    message Scope { repeated Metric metrics = 2; }
    message Metric {
      string name = 1; string unit = 3;
      Numbers gauge = 5; Numbers sum = 7; Explicits histogram = 9; Exponentials exponential = 10;
    }
    message Attribute { string key = 1; Value value = 2; }
    message Value { string text = 1; }
    message Numbers { repeated Number points = 1; int32 temporality = 2; bool monotonic = 3; }
    message Number { fixed64 start = 2; fixed64 time = 3; double value = 4; repeated Attribute attributes = 7; }
    message Explicits { repeated Explicit points = 1; }
    message Explicit { fixed64 count = 4; repeated fixed64 counts = 6; repeated double bounds = 7; }
    message Exponentials { repeated Exponential points = 1; }
    message Exponential { fixed64 count = 4; double sum = 5; sint32 scale = 6; Side positive = 8; }
    message Side { sint32 offset = 1; repeated uint64 counts = 2; }`,
  )
  .root.lookupType('Request');

/** What a receiver on loopback gets from one export, by name. */
async function exported(registry) {
  const bodies = [];
  const server = createServer(async (request, response) => {
    bodies.push(await buffer(request));
    response.end();
  });
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const reader = new PeriodicExportingMetricReader({
    exporter: new OTLPMetricExporter({
      url: `http://127.0.0.1:${server.address().port}/v1/metrics`,
    }),
    metricProducers: [new MetricProducer(registry)],
  });
  await new MeterProvider({ readers: [reader] }).shutdown();

  const { resources } = Request.toObject(Request.decode(bodies[0]), { longs: Number });
  const metrics = resources[0].scopes.flatMap((scope) => scope.metrics ?? []);
  return Object.fromEntries(metrics.map((metric) => [metric.name, metric]));
}

function quantileOf({ count, scale, positive: { offset, counts } }, quantile) {
  let reached = 0;
  const at = counts.findIndex((own) => (reached += own) >= Math.ceil(quantile * count));
  return 2 ** ((offset + at + 0.5) / 2 ** scale);
}

test("the SDK's reader and OTLP exporter deliver what all threads recorded", async () => {
  const registry = new MetricRegistry();
  const odd = '"\\\n\t😀';
  registry.meter('requests', { tags: { odd } }).mark(300);
  registry.gauge('heap', () => 0.000045322, { unit: 'bytes' });
  registry.timer('fixed', { buckets: [0.1, 1] }).update(100, 'milliseconds');
  await inWorker(({ MetricRegistry }, handle) => {
    const timer = MetricRegistry.attach(handle).timer('db.query');
    for (let millis = 1; millis <= 10_000; millis++) timer.update(millis, 'milliseconds');
  }, registry.share());

  const { requests, heap, fixed, 'db.query': query } = await exported(registry);

  const [point] = requests.sum.points;
  expect(requests.sum).toMatchObject({ monotonic: true, temporality: 2 });
  expect(point).toMatchObject({ value: 300, attributes: [{ key: 'odd', value: { text: odd } }] });
  expect(point.start).toBeLessThan(point.time);
  expectClose(point.time, Date.now() * 1e6, 1e-6);

  expect(heap).toMatchObject({ unit: 'By', gauge: { points: [{ value: 0.000045322 }] } });
  expect(fixed.histogram.points).toEqual([{ count: 1, counts: [1, 0, 0], bounds: [0.1, 1] }]);

  const [histogram] = query.exponential.points;
  expect(query.unit).toBe('s');
  expect(histogram).toMatchObject({ count: 10_000, sum: 50_005, scale: 6 });
  for (const quantile of [0.01, 0.5, 0.99]) {
    expectClose(quantileOf(histogram, quantile), 10 * quantile, 0.0055);
  }
});

test('a negative sum does not reach the receiver', async () => {
  const registry = new MetricRegistry();
  registry.histogram('balance').update(-5);

  const [point] = (await exported(registry)).balance.exponential.points;
  expect(point.count).toBe(1);
  expect(point).not.toHaveProperty('sum');
});

test("the SDK's PrometheusExporter shows a default timer, given explicitBuckets", async () => {
  const registry = new MetricRegistry();
  for (const millis of [3, 100, 20_000]) registry.timer('db.query').update(millis, 'milliseconds');

  const port = await freePort();
  const exporter = new PrometheusExporter({
    host: '127.0.0.1',
    port,
    preventServerStart: true,
    withoutScopeInfo: true,
    metricProducers: [new MetricProducer(registry, { explicitBuckets: true })],
  });
  const provider = new MeterProvider({ readers: [exporter] });
  onTestFinished(() => provider.shutdown());
  await exporter.startServer();

  const text = await (await fetch(`http://127.0.0.1:${port}/metrics`)).text();
  expect(text.split('\n')).toEqual(
    expect.arrayContaining([
      'db_query_bucket{le="0.075"} 1',
      'db_query_bucket{le="0.1"} 2',
      'db_query_bucket{le="10"} 2',
      'db_query_count 3',
      'db_query_sum 20.103',
    ]),
  );
});
