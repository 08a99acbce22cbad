import { metrics, SharedMetricRegistries, SlidingWindowReservoir } from 'shardmeter';
import { metered, setDefaultRegistry } from 'shardmeter/decorators';
import { afterEach, describe, expect, test } from 'vitest';
import { scrape } from '../instrument/scrape';
import { start, writeConfig } from '../support/configs';
import { PACKAGE_URL, startWorker } from '../support/workers';

afterEach(() => {
  SharedMetricRegistries.clear();
  setDefaultRegistry(metrics);
});

const declare = (shop) => start({ registries: { shop } });

describe('a registry that was asked for before the config', () => {
  test('gets its tags, on series old and new, scraped before or not', async () => {
    const shop = SharedMetricRegistries.getOrCreate('shop');
    const orders = shop.counter('orders', { monotonic: true });
    orders.inc();
    expect(await scrape(shop)).toEqual({ orders_total: 1 });

    const { registries } = await declare({ tags: { service: 'shop' } });
    orders.inc();
    shop.gauge('stock').setValue(7);

    expect(registries.get('shop')).toBe(shop);
    expect(await scrape(shop)).toEqual({
      'orders_total{service="shop"}': 2,
      'stock{service="shop"}': 7,
    });
  });

  test('has them in a thread that had it already', async () => {
    const { worker, next } = startWorker(async ({ SharedMetricRegistries }, url, post) => {
      const { renderPrometheus } = await import(url);
      const { parentPort } = await import('node:worker_threads');
      const shop = SharedMetricRegistries.getOrCreate('shop');
      shop.gauge('stock').setValue(7);

      const report = async () => post(String(await renderPrometheus(shop)));
      parentPort.on('message', report);
      await report();
    }, new URL('prometheus.js', PACKAGE_URL).href);
    expect(await next()).toContain('stock 7');

    await declare({ tags: { service: 'shop' } });
    worker.postMessage(null);
    expect(await next()).toContain('stock{service="shop"} 7');
  });

  test('takes the same config again', async () => {
    const shop = { tags: { service: 'shop' }, defaultReservoir: { type: 'uniform', size: 10 } };
    const first = await declare(shop);

    expect((await declare(shop)).registries.get('shop')).toBe(first.registries.get('shop'));
  });

  test.each([
    ['another value of a tag', { tags: { region: 'us' } }, 'region'],
    ['a tag that a metric has', { tags: { route: '/' } }, 'route'],
    ['another reservoir', { tags: { a: 'b' }, defaultReservoir: 'uniform' }, 'defaultReservoir'],
  ])('refuses %s, and stays as it was', async (_, config, cause) => {
    const shop = SharedMetricRegistries.getOrCreate('shop', {
      tags: { region: 'eu' },
      defaultReservoir: () => new SlidingWindowReservoir(5),
    });
    shop.gauge('stock', undefined, { tags: { route: '/' } }).setValue(7);

    await expect(declare(config)).rejects.toThrow(new RegExp(`registries.shop.*${cause}`));
    expect(SharedMetricRegistries.getOrCreate('shop')).toBe(shop);
    expect(await scrape(shop)).toEqual({ 'stock{region="eu",route="/"}': 7 });
  });
});

describe('decorators', () => {
  test('that were defined first record into the registries of a file', async () => {
    const byDefault = metered(() => {}, { name: 'byDefault' });
    const byName = metered(() => {}, { name: 'byName', registry: 'shop' });

    const yaml = `
      registries:
        shop: { tags: { service: shop }, defaultReservoir: uniform }
      decorators:
        registry: shop`;
    const { registries } = await start(writeConfig('metrics.yaml', yaml));
    byDefault();
    byName();

    expect(await scrape(registries.get('shop'))).toMatchObject({
      'byDefault_total{service="shop"}': 1,
      'byName_total{service="shop"}': 1,
    });
    expect(metrics.meter('byDefault').getCount()).toBe(0);
  });

  test('keep their registry when a config fails', async () => {
    const work = metered(() => {}, { name: 'work' });
    const metricSetTypes = { broken: { create: () => Promise.reject(new Error('no')) } };
    const config = { registries: { shop: {} }, decorators: { registry: 'shop' } };

    await expect(
      start({ ...config, metricSets: ['broken'] }, { metricSetTypes }),
    ).rejects.toThrow();
    await expect(start({ ...config, decorators: { registry: 'shp' } })).rejects.toThrow('"shop"');
    work();
    expect(metrics.meter('work').getCount()).toBe(1);
  });
});

test.each(['none', { type: 'None' }])('the reservoir %j leaves the quantiles out', async (none) => {
  const shop = (await declare({ defaultReservoir: none })).registries.get('shop');
  const sizes = shop.histogram('sizes', { buckets: [10] });
  sizes.update(3);

  expect(sizes.getSnapshot().size()).toBe(0);
  expect(await scrape(shop)).toMatchObject({ 'sizes_bucket{le="10"}': 1, sizes_sum: 3 });
});

test('the admin server takes its dashboard switch and its limit of buckets', async () => {
  const { admin } = await start({ admin: { port: 0, dashboard: 'off', 'max-buckets': 160 } });
  const status = async (path) => (await fetch(new URL(path, admin.url))).status;

  expect([await status('/'), await status('/metrics')]).toEqual([404, 200]);
});
