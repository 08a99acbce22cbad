// OtlpReporter against a real receiver that answers PromQL. That is VictoriaMetrics, since Debian
// builds Prometheus without its OTLP receiver.

import { MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { renderPrometheus } from 'shardmeter/prometheus';
import { OtlpReporter } from 'shardmeter/reporters';
import { beforeAll, expect, test, vi } from 'vitest';
import { expectClose } from '../support/checks';
import { temporaryFolder } from '../support/processes';
import { inWorker } from '../support/workers';
import { freePort, startDaemon } from './support/daemons';
import { fromDebianUnstable } from './support/debian-unstable';
import { UNTIL_SCRAPED } from './support/prometheus';

beforeAll(() => void fromDebianUnstable('victoria-metrics'));

async function startReceiver() {
  const address = `127.0.0.1:${await freePort()}`;
  startDaemon(fromDebianUnstable('victoria-metrics'), [
    `-httpListenAddr=${address}`,
    `-storageDataPath=${temporaryFolder()}`,
    '-opentelemetry.usePrometheusNaming',
    '-search.latencyOffset=0s',
    '-search.disableCache',
  ]);

  async function query(promql) {
    await (await fetch(`http://${address}/internal/force_flush`)).arrayBuffer();
    const parameters = new URLSearchParams({ query: promql });
    return (await (await fetch(`http://${address}/api/v1/query?${parameters}`)).json()).data.result;
  }

  await vi.waitFor(() => query('1'), UNTIL_SCRAPED);
  return { query, url: `http://${address}/opentelemetry/v1/metrics` };
}

test('the totals and quantiles of all threads arrive, under the names of our scrape', async () => {
  const registry = new MetricRegistry();
  const meter = new MeterProvider({ registry }).getMeter('shop');

  // These take more than one request.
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

  const { query, url } = await startReceiver();
  const resource = { 'service.name': 'shop' };
  await new OtlpReporter(registry, { url, resource, compression: 'gzip' }).report();

  const value = async (promql) => Number((await query(promql))[0]?.value[1]);
  await vi.waitFor(async () => {
    const total = await value('sum(net_sent_bytes_total{service_name="shop", ok="true"})');
    expect(total).toBe((1499 * 1500) / 2);
    expect(await value('cpu_utilization_ratio')).toBe(0.25);
    expect(await value('jobs_queued')).toBe(-3);
    expect(await value('histogram_quantile(0.6, db_wait_milliseconds_bucket)')).toBe(60);
    expect(await value('db_query_seconds_count')).toBe(10_000);
  }, UNTIL_SCRAPED);

  expect(await value('db_query_seconds_sum')).toBe(50_005);
  for (const quantile of [0.01, 0.5, 0.99]) {
    const estimate = await value(`histogram_quantile(${quantile}, db_query_seconds_bucket)`);
    expectClose(estimate, 10 * quantile, 0.011);
  }

  // The scrape has the timer as a summary, with no buckets.
  const scrape = String(await renderPrometheus(registry));
  const stored = await query('count by (__name__) ({__name__!="db_query_seconds_bucket"})');
  expect(stored).toHaveLength(8);
  for (const { metric } of stored) {
    expect(scrape).toMatch(new RegExp(`^${metric.__name__}[{ ]`, 'm'));
  }
});
