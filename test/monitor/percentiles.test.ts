import { createServer } from 'node:http';
import { ManualClock, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { startAdminServer } from 'shardmeter/admin';
import { monitor } from 'shardmeter/monitor';
import { renderPrometheus } from 'shardmeter/prometheus';
import { ConsoleReporter } from 'shardmeter/reporters';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../instrument/loopback';
import { during, eventually, scrape } from '../instrument/scrape';
import { expectError } from '../support/checks';
import { run } from '../support/processes';

const QUANTILE = 'http_server_requests_seconds_quantile';

const within1Percent = (truth) => expect.toSatisfy((it) => Math.abs(it / truth - 1) <= 0.01);

/** A service that has answered a request for each of these milliseconds, the odd ones with a 500. */
async function served(millis, options = {}) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const server = createServer(({ url }, response) => {
    clock.advance(Number(url.slice(1)), 'ms');
    response.writeHead(url.slice(1) % 2 ? 500 : 200).end();
  });
  during(monitor(server, { registry, runtime: false, route: () => '/wait', ...options }));

  const url = await serve(server);
  for (const each of millis) await fetch(`${url}/${each}`);
  const counts = () => [...registry.getTimers().values()].map((timer) => timer.getCount());
  await eventually(() => expect(counts().reduce((a, b) => a + b)).toBe(millis.length));
  return { clock, registry };
}

describe("monitor's request timer", () => {
  it('has true percentiles between two bounds, and shows Prometheus only its buckets', async () => {
    const { registry } = await served([110, 120, 128]);
    const [timer] = registry.getTimers().values();
    expect(timer.getSnapshot().getMedian()).toEqual(within1Percent(120e6));
    expect(String(await renderPrometheus(registry))).not.toContain('quantile');

    const copy = RegistrySnapshot.deserialize(registry.snapshot().serialize());
    const classic = { format: 'protobuf', nativeHistograms: false };
    expect(await renderPrometheus(copy, { format: 'protobuf' })).toEqual(
      await renderPrometheus(registry, classic),
    );
  });

  it('gives them to the dashboard, top, snapshot and the reporters', async () => {
    const { registry } = await served([110, 120, 128]);
    const admin = await startAdminServer({ registry, host: '127.0.0.1', port: 0 });
    onTestFinished(() => admin.close());

    const { service } = await (await fetch(`${admin.url}/?data=overview`)).json();
    const [{ p50, p99 }] = service.routes;
    expect([p50.nanos, p99.nanos]).toEqual([120e6, 128e6].map(within1Percent));

    for (const command of [['top', '--routes', '-n', '1', '-i', '100ms'], ['snapshot']]) {
      const { stdout } = await run(process.execPath, ['dist/esm/cli.js', ...command, admin.url]);
      expect(stdout).toMatch(/\/wait.* 120ms +128ms/);
    }

    let report = '';
    await new ConsoleReporter(registry, { output: { write: (text) => (report += text) } }).report();
    expect(Number(/median = (\S+)/.exec(report)[1])).toEqual(within1Percent(120));
  });
});

describe('percentiles', () => {
  it('are gauges by method and route, over all statuses and tags of the request', async () => {
    const { clock, registry } = await served([110, 121, 130, 141, 200], {
      percentiles: [0.99, 0.5, 0.5],
      tags: { app: 'shop' },
      requestTags: { url: ({ url }) => url },
    });

    const name = (q) => `${QUANTILE}{app="shop",method="GET",quantile="${q}",route="/wait"}`;
    expect(await scrape(registry, QUANTILE)).toEqual({
      [name(0.5)]: within1Percent(0.13),
      [name(0.99)]: within1Percent(0.2),
    });

    clock.advance(5, 'minutes');
    expect(await scrape(registry, QUANTILE)).toEqual({ [name(0.5)]: NaN, [name(0.99)]: NaN });
  });

  it('are those of all requests in merged processes', async () => {
    const options = { percentiles: [0.5] };
    const services = [await served([10, 20, 30, 40], options), await served([900], options)];
    const merged = RegistrySnapshot.merge(
      services.map(({ registry }) => RegistrySnapshot.deserialize(registry.snapshot().serialize())),
    );
    expect(Object.values(await scrape(merged, QUANTILE))).toEqual([within1Percent(0.03)]);
  });

  it.each([
    [
      'prom-client',
      'http_request_duration_seconds_quantile{method="GET",quantile="1",route="/wait"}',
    ],
    [
      'opentelemetry',
      'http_server_request_duration_seconds_quantile{http_request_method="GET",http_route="/wait",quantile="1"}',
    ],
  ])('follow the names of %s, in every format', async (names, sample) => {
    const { registry } = await served([2, 3], { names, percentiles: [1], nativeHistograms: true });
    const [family] = sample.split('{');

    expect(await scrape(registry, family)).toEqual({ [sample]: within1Percent(0.003) });
    for (const format of ['openmetrics', 'protobuf']) {
      expect(String(await renderPrometheus(registry, { format }))).toContain(family);
    }
  });

  it.each([
    [0.99, 'percentiles must be an array'],
    [[0.5, 99], 'percentiles[1] must be from 0 to 1'],
    [['0.5'], 'percentiles[0]'],
    [[NaN], 'percentiles[0]'],
    [new Array(21).fill(0.5), 'at most 20'],
  ])('cannot be %j', (percentiles, message) => {
    expectError(() => monitor(createServer(), { percentiles }), 'INVALID_OPTION', message);
  });
});
