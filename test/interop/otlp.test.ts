// Prometheus 3 as the receiver of OTLP, and as the store of exemplars that come from real spans.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { TracerProvider } from '@opentelemetry/sdk-trace';
import { MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { OtlpReporter } from 'shardmeter/reporters';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { expectClose } from '../support/checks';
import { inWorker } from '../support/workers';
import { fromDebianUnstable } from './support/debian-unstable';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

const FLAGS = ['--web.enable-otlp-receiver', '--enable-feature=exemplar-storage,native-histograms'];

beforeAll(() => void fromDebianUnstable('prometheus'));

/** Gives a reporter to it too, once it is ready. */
async function startReceiver(registry, targets = []) {
  const prometheus = await startPrometheus(targets, FLAGS, { version: 3 });
  await vi.waitFor(() => prometheus.query('1 + vector(1)'), UNTIL_SCRAPED);

  const reporter = new OtlpReporter(registry, {
    url: `http://${prometheus.address}/api/v1/otlp/v1/metrics`,
    resource: { 'service.name': 'shop' },
    compression: 'gzip',
  });
  return { ...prometheus, reporter };
}

test('its OTLP receiver has the totals and quantiles of all threads, under the names of our scrape', async () => {
  const registry = new MetricRegistry();
  const meter = new MeterProvider({ registry }).getMeter('shop');
  const sent = meter.createCounter('net.sent', { unit: 'By', valueType: 0 });
  for (let id = 0; id < 1500; id++) sent.add(id, { id: `${id}`.padEnd(1000, '.'), ok: true });

  const waits = meter.createHistogram('db.wait', { unit: 'ms' });
  for (let millis = 1; millis <= 100; millis++) waits.record(millis);
  meter.createGauge('cpu.utilization', { unit: '1' }).record(0.25);
  meter
    .createObservableUpDownCounter('jobs.queued', { unit: '{job}' })
    .addCallback((result) => result.observe(-3));

  await inWorker(({ MetricRegistry }, handle) => {
    const timer = MetricRegistry.attach(handle).timer('db.query');
    for (let millis = 1; millis <= 10_000; millis++) timer.update(millis, 'milliseconds');
  }, registry.share());

  const { query, reporter } = await startReceiver(registry);
  await reporter.report();
  const value = async (promql) => (await query(promql))[0]?.value;

  expect(await value('sum(net_sent_bytes_total{job="shop", ok="true"})')).toBe((1499 * 1500) / 2);
  expect(await value('cpu_utilization_ratio')).toBe(0.25);
  expect(await value('jobs_queued')).toBe(-3);
  expect(await value('histogram_quantile(0.6, db_wait_milliseconds_bucket)')).toBe(60);
  expect(await value('histogram_count(db_query_seconds)')).toBe(10_000);
  expect(await value('histogram_sum(db_query_seconds)')).toBe(50_005);
  for (const quantile of [0.01, 0.5, 0.99]) {
    expectClose(
      await value(`histogram_quantile(${quantile}, db_query_seconds)`),
      10 * quantile,
      0.011,
    );
  }

  const scrape = String(await renderPrometheus(registry));
  for (const { labels } of await query(
    'count by (__name__) ({job="shop", __name__!="target_info"})',
  )) {
    expect(scrape).toMatch(new RegExp(`^${labels.__name__}[{ ]`, 'm'));
  }
});

test("query_exemplars gives a slow request's trace id, from OpenMetrics, protobuf and OTLP", async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider());
  onTestFinished(() => [trace, context].forEach((api) => api.disable()));

  const registry = new MetricRegistry();
  const durations = new MeterProvider({ registry })
    .getMeter('shop')
    .createHistogram('request.duration', {
      unit: 's',
      advice: { explicitBucketBoundaries: [0.1] },
    });

  const handle = (seconds) =>
    trace.getTracer('shop').startActiveSpan('request', async (span) => {
      await setTimeout(1);
      durations.record(seconds);
      span.end();
      return span.spanContext().traceId;
    });
  const [, slow] = await Promise.all([0.01, 2, 0.02].map(handle));

  const serve = async (format) => {
    const server = createServer(async (_, response) => {
      response.setHeader('content-type', CONTENT_TYPES[format]);
      response.end(await renderPrometheus(registry, { format }));
    });
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${server.address().port}`;
  };
  const targets = [await serve('openmetrics'), await serve('protobuf')];
  const { api, reporter } = await startReceiver(registry, targets);
  await reporter.report();

  await vi.waitFor(async () => {
    const query = 'request_duration_seconds_bucket{le="+Inf"}';
    const found = (await api('query_exemplars', { query })).map(({ seriesLabels, exemplars }) => [
      seriesLabels.instance ?? seriesLabels.job,
      exemplars[0].labels.trace_id,
    ]);
    expect(found.sort()).toEqual([...targets, 'shop'].map((source) => [source, slow]).sort());
  }, UNTIL_SCRAPED);
});
