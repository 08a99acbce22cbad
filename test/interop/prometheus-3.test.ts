// The table of docs/prometheus.md, and the alert rules of docs/pools.md, on Prometheus 3.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { load } from 'js-yaml';
import { MetricRegistry } from 'shardmeter';
import { registerRuntimeMetrics } from 'shardmeter/runtime';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { plainPool, rig } from '../instrument/pools/rig';
import { during } from '../instrument/scrape';
import { startAdmin } from '../support/admin';
import { expectClose } from '../support/checks';
import { PROJECT } from '../support/processes';
import { fromDebianUnstable } from './support/debian-unstable';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

const NATIVE = ['--enable-feature=native-histograms'];
const PROTOBUF = { scrape_protocols: ['PrometheusProto'] };
const CLASSIC_TOO = { always_scrape_classic_histograms: true };

beforeAll(() => void fromDebianUnstable('prometheus'));

async function serve(registry, options = {}) {
  const { admin } = await startAdmin({ registry, ...options });
  return new URL(admin.url).host;
}

/** Each job scrapes every target. It resolves when all have tried. */
async function scraped(targets, flags, jobs) {
  const prometheus = await startPrometheus(targets, flags, { version: 3, jobs });
  const scrapes = targets.length * Object.keys(jobs).length;

  await vi.waitFor(
    async () => expect(await prometheus.query('up')).toHaveLength(scrapes),
    UNTIL_SCRAPED,
  );
  expect((await prometheus.api('status/buildinfo')).version).toMatch(/^3\./);
  return prometheus;
}

function timers() {
  const registry = new MetricRegistry();
  registry.timer('sketch').update(250, 'milliseconds');
  registry.timer('both', { buckets: [1] }).update(250, 'milliseconds');
  registry.timer('fixed', { buckets: [1], reservoir: 'none' }).update(250, 'milliseconds');
  return registry;
}

/** For each of those timers, the forms in which a job stored it. */
async function formsIn({ api }, job, instance) {
  const { result } = await api('query', { query: `{job="${job}",instance="${instance}"}` });
  const forms = { sketch: new Set(), both: new Set(), fixed: new Set() };

  for (const { metric, histogram } of result) {
    const [name, , suffix] = metric.__name__.split('_');
    forms[name]?.add(histogram ? 'native' : (suffix ?? 'quantile'));
  }
  return Object.fromEntries(
    Object.entries(forms).map(([name, set]) => [name, [...set].sort().join(' ')]),
  );
}

const SUMMARY = 'count quantile sum';
const CLASSIC = 'bucket count sum';
const AS_IN_TEXT = { sketch: SUMMARY, both: CLASSIC, fixed: CLASSIC };

test('with native histograms off, protobuf needs nativeHistograms: false', async () => {
  const registry = timers();
  const [usual, off] = [await serve(registry), await serve(registry, { nativeHistograms: false })];
  const prometheus = await scraped([usual, off], [], { plain: {}, protobuf: PROTOBUF });

  expect(await formsIn(prometheus, 'plain', usual)).toEqual(AS_IN_TEXT);
  expect(await formsIn(prometheus, 'protobuf', off)).toEqual(AS_IN_TEXT);
  expect(await formsIn(prometheus, 'protobuf', usual)).toEqual({
    sketch: '',
    both: '',
    fixed: CLASSIC,
  });
});

test('with native histograms on, classic buckets beside a sketch must be asked for', async () => {
  const registry = timers();
  during(registerRuntimeMetrics(registry, { names: 'prom-client' }));
  const [usual, off] = [await serve(registry), await serve(registry, { nativeHistograms: false })];
  const prometheus = await scraped([usual, off], NATIVE, { plain: {}, classic: CLASSIC_TOO });

  expect(await formsIn(prometheus, 'plain', off)).toEqual(AS_IN_TEXT);
  expect(await formsIn(prometheus, 'plain', usual)).toEqual({
    sketch: 'native',
    both: 'native',
    fixed: CLASSIC,
  });
  expect(await formsIn(prometheus, 'classic', usual)).toEqual({
    sketch: 'native',
    both: 'bucket count native sum',
    fixed: CLASSIC,
  });

  const hasPauses = async (job, instance) => {
    const buckets = `nodejs_gc_duration_seconds_bucket{job="${job}",instance="${instance}"}`;
    return (await prometheus.query(buckets)).length > 0;
  };
  expect([await hasPauses('classic', usual), await hasPauses('plain', off)]).toEqual([true, true]);
});

test('maxBuckets bounds what Prometheus stores, and quantiles stay close', async () => {
  const registry = new MetricRegistry();
  const timer = registry.timer('latency');
  for (let millis = 1; millis <= 10_000; millis++) timer.update(millis, 'milliseconds');

  const [full, capped] = [await serve(registry), await serve(registry, { maxBuckets: 160 })];
  const { api, query } = await scraped([full, capped], NATIVE, { plain: {} });
  const bucketsOf = async (instance) => {
    const { result } = await api('query', { query: `latency_seconds{instance="${instance}"}` });
    return result[0].histogram[1].buckets.length;
  };

  expect(await bucketsOf(full)).toBeGreaterThan(500);
  expect(await bucketsOf(capped)).toBeLessThanOrEqual(160);

  const [p90] = await query(`histogram_quantile(0.9, latency_seconds{instance="${capped}"})`);
  expectClose(p90.value, 9, 0.02);
});

const [, RULES] = /^```yaml\n(.*?)^```/ms.exec(
  readFileSync(join(PROJECT, 'docs/pools.md'), 'utf8'),
);

/** A pool in which a caller waits for so many milliseconds, ten times a second. */
async function poolWithWaits(millis, options) {
  const { pool, registry, pass } = rig({ pool: plainPool({ max: 1 }), ...options });
  let held = await pool.acquire();

  const timer = setInterval(async () => {
    const next = pool.acquire();
    pass(millis);
    await pool.release(held);
    held = await next;
  }, 100);
  onTestFinished(() => clearInterval(timer));
  return serve(registry);
}

test.each([
  ['off', []],
  ['on', NATIVE],
])('PoolSlowAcquire finds just the slow pools, with native histograms %s', async (_, flags) => {
  const [{ rules }] = load(RULES).groups;
  const { expr } = rules.find(({ alert }) => alert === 'PoolSlowAcquire');

  const forms = [{}, { buckets: [0.01, 0.1, 1] }];
  const slow = await Promise.all(forms.map((options) => poolWithWaits(300, options)));
  const quick = await Promise.all(forms.map((options) => poolWithWaits(2, options)));
  const { query } = await scraped([...slow, ...quick], flags, { plain: {}, classic: CLASSIC_TOO });

  const expected = slow.flatMap((instance) => [`classic ${instance}`, `plain ${instance}`]);
  await vi.waitFor(async () => {
    const alerts = (await query(expr)).map(({ labels }) => `${labels.job} ${labels.instance}`);
    expect(alerts.sort()).toEqual(expected.sort());
  }, UNTIL_SCRAPED);
});
