import { MetricRegistry } from 'shardmeter';
import { Counter, Histogram, Pushgateway, register, Summary } from 'shardmeter/prom-client';
import { PushgatewayReporter } from 'shardmeter/reporters';
import { beforeAll, expect, test, vi } from 'vitest';
import { clearAfterwards, inThread } from '../prom-client/threads';
import { PATIENTLY } from '../support/admin';
import { runScript } from '../support/processes';
import { freePort, installFromDebian, startDaemon } from './support/daemons';

beforeAll(() => installFromDebian('prometheus-pushgateway'));

async function startGateway() {
  const address = `127.0.0.1:${await freePort()}`;
  startDaemon('prometheus-pushgateway', [`--web.listen-address=${address}`, '--persistence.file=']);
  const held = async () => (await fetch(`http://${address}/metrics`)).text();
  await vi.waitFor(held, PATIENTLY);
  return { url: `http://${address}`, held };
}

test("Prometheus' Pushgateway takes, adds to, replaces and deletes a group", async () => {
  clearAfterwards();
  const { url, held } = await startGateway();

  const rows = { name: 'rows_total', help: 'Rows', labelNames: ['table'] };
  new Counter(rows).inc({ table: 'a"\\\né' }, 2);
  await inThread(({ Counter }, _, rows) => new Counter(rows).inc({ table: 'a"\\\né' }, 3), rows);
  new Histogram({ name: 'sizes', help: 'Sizes', buckets: [1] }).observe(2);

  const gateway = new Pushgateway(url, { headers: { 'Content-Encoding': 'gzip' } });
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

test('it stores any label of a group as given, from both clients', async () => {
  clearAfterwards();
  const { url, held } = await startGateway();
  using registry = new MetricRegistry();
  registry.gauge('ours').setValue(1);
  new Counter({ name: 'theirs', help: 'h' }).inc();

  for (const value of [
    'feat/x/y',
    '/var/tmp',
    '',
    '.',
    '..',
    'a b+c%2F?#',
    '東京/é',
    'a@base64',
    '=',
  ]) {
    const [job, groupings] = [`job ${value}`, { label: value }];
    await new PushgatewayReporter(registry, { url, job, groupings }).report();
    await new Pushgateway(url).pushAdd({ jobName: job, groupings });

    const labels = `{instance="",job="${job}",label="${value}"} 1`;
    expect(await held()).toContain(`ours${labels}`);
    expect(await held()).toContain(`theirs${labels}`);
  }
});

test('the reporter replaces, adds to and deletes its group, and tells why it was refused', async () => {
  const { url, held } = await startGateway();
  using first = new MetricRegistry();
  using second = new MetricRegistry();
  first.timer('load', { buckets: [1] }).update(500, 'ms');
  first.timer('idle');
  second.histogram('sizes').update(4);
  const push = (registry, more) =>
    new PushgatewayReporter(registry, { url, job: 'a', ...more }).report();

  await push(first);
  await push(second, { method: 'POST' });
  expect(await held()).toContain('load_seconds_bucket{instance="",job="a",le="1"} 1');
  expect(await held()).toContain('sizes{instance="",job="a",quantile="0.5"} 4');

  await push(second);
  expect(await held()).not.toContain('load_seconds');

  first.gauge('sizes').setValue(1);
  await expect(push(first, { job: 'b' })).rejects.toThrow(/status 400, pushed metrics are invalid/);

  await new PushgatewayReporter(second, { url, job: 'a' }).start('1h').delete();
  await vi.waitFor(async () => expect(await held()).not.toContain('job="a"'), PATIENTLY);
});

test('a job from a config that never calls stop() leaves its last values', async () => {
  const { url, held } = await startGateway();
  const reporter = { type: 'pushgateway', url, job: 'nightly', groupings: { branch: 'feat/x' } };

  const { code, stderr } = await runScript(`
    import { metrics } from 'shardmeter';
    import { configure } from 'shardmeter/config';
    await configure({ version: 1, metricSets: [{ type: 'runtime' }], reporters: [${JSON.stringify(reporter)}] });
    setTimeout(() => metrics.meter('rows').mark(7), 20);`);

  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  expect(await held()).toContain('rows_total{branch="feat/x",instance="",job="nightly"} 7');
  expect(await held()).toContain('process_cpu_seconds_total{branch="feat/x"');
});
