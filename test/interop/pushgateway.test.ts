import { Counter, Histogram, Pushgateway, register, Summary } from 'shardmeter/prom-client';
import { beforeAll, expect, test, vi } from 'vitest';
import { clearAfterwards, inThread } from '../prom-client/threads';
import { PATIENTLY } from '../support/admin';
import { freePort, installFromDebian, startDaemon } from './support/daemons';

beforeAll(() => installFromDebian('prometheus-pushgateway'));

test("Prometheus' Pushgateway takes, adds to, replaces and deletes a group", async () => {
  clearAfterwards();
  const address = `127.0.0.1:${await freePort()}`;
  startDaemon('prometheus-pushgateway', [`--web.listen-address=${address}`, '--persistence.file=']);
  const held = async () => (await fetch(`http://${address}/metrics`)).text();
  await vi.waitFor(held, PATIENTLY);

  const rows = { name: 'rows_total', help: 'Rows', labelNames: ['table'] };
  new Counter(rows).inc({ table: 'a"\\\né' }, 2);
  await inThread(({ Counter }, _, rows) => new Counter(rows).inc({ table: 'a"\\\né' }, 3), rows);
  new Histogram({ name: 'sizes', help: 'Sizes', buckets: [1] }).observe(2);

  const gateway = new Pushgateway(`http://${address}`, { headers: { 'Content-Encoding': 'gzip' } });
  const group = { jobName: 'import', groupings: { instance: 'one' } };
  const labels = 'instance="one",job="import"';

  expect((await gateway.push(group)).resp.statusCode).toBe(200);
  expect(await held()).toContain(String.raw`rows_total{${labels},table="a\"\\\né"} 5`);

  register.clear();
  new Summary({ name: 'waits', help: 'Waits' }).observe(4);
  await gateway.pushAdd(group);
  expect(await held()).toContain(`sizes_bucket{${labels},le="+Inf"} 1`);
  expect(await held()).toContain(`waits{${labels},quantile="0.5"} 4`);

  await gateway.push(group);
  expect(await held()).not.toContain('sizes_bucket');

  register.clear();
  new Counter({ name: 'waits', help: 'Another type' });
  await expect(gateway.push({ jobName: 'other' })).rejects.toThrow('push failed with status 400');

  await gateway.delete(group);
  await vi.waitFor(async () => expect(await held()).not.toContain('job="import"'), PATIENTLY);
});
