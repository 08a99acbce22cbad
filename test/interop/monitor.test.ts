import { createServer } from 'node:http';
import express from 'express';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { monitor } from 'shardmeter/monitor';
import { beforeAll, expect, test, vi } from 'vitest';
import { serve, visit } from '../instrument/loopback';
import { during } from '../instrument/scrape';
import { expectClose } from '../support/checks';
import { installFromDebian } from './support/daemons';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

beforeAll(() => installFromDebian('prometheus'));

/** A replica that has answered requests which took just these milliseconds. Gives its `host:port`. */
async function replica(durations, options = {}) {
  const clock = new ManualClock();
  const app = express();
  during(monitor(app, { registry: new MetricRegistry({ clock }), ...options }));
  app.get('/work/:millis', ({ params }, response) => {
    clock.advance(Number(params.millis), 'ms');
    response.end();
  });

  const url = await serve(createServer(app));
  await visit(url, ...durations.map((millis) => `/work/${millis}`));
  return new URL(url).host;
}

/** Evenly spread above `from` and up to `to`, so that interpolating within a bucket is exact. */
const spread = (count, from, to) =>
  Array.from({ length: count }, (_, n) => from + ((n + 1) * (to - from)) / count);

const FAST = spread(150, 10, 25);
const SLOW = spread(50, 500, 750);

/** Neither replica has these: the fast one's p90 is 23.5 ms, and the slow one's median 625 ms. */
const QUANTILES = [
  [0.5, 0.02],
  [0.9, 0.65],
  [0.99, 0.74],
];

async function scrapedReplicas(options, ...settings) {
  const targets = [await replica(FAST, options), await replica(SLOW, options)];
  const { query } = await startPrometheus(targets, ...settings);
  const value = async (promql) => (await query(promql))[0]?.value;

  await vi.waitFor(async () => expect(await value('sum(up)')).toBe(2), UNTIL_SCRAPED);
  return value;
}

test.each([
  [2, 'shardmeter', 'http_server_requests_seconds', 'route'],
  [3, 'shardmeter', 'http_server_requests_seconds', 'route'],
  [3, 'opentelemetry', 'http_server_request_duration_seconds', 'http_route'],
])('Prometheus %i, as it comes, sums two replicas: %s', async (version, names, name, route) => {
  const value = await scrapedReplicas({ names }, [], { version });
  const buckets = `sum by (le) (${name}_bucket{${route}="/work/:millis"})`;

  expect(await value(`sum(${name}_count)`)).toBe(200);
  for (const [quantile, seconds] of QUANTILES) {
    expectClose(await value(`histogram_quantile(${quantile}, ${buckets})`), seconds);
  }
  expect(await value('count(process_resident_memory_bytes)')).toBe(2);
});

test('Prometheus sums their native histograms too, and gives the token', async () => {
  const jobs = { shardmeter: { authorization: { credentials: 'secret' } } };
  const flags = ['--enable-feature=native-histograms'];
  const value = await scrapedReplicas({ nativeHistograms: true, token: 'secret' }, flags, { jobs });

  for (const [quantile, seconds] of QUANTILES) {
    const promql = `histogram_quantile(${quantile}, sum(http_server_requests_seconds))`;
    expectClose(await value(promql), seconds, 0.011);
  }
});
