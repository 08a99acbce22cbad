// A service that moves from its prom-client middleware's scrape to monitor's, as Prometheus sees it.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { PROJECT } from '../support/processes';
import { installFromDebian } from './support/daemons';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

beforeAll(() => installFromDebian('prometheus'));

/** The middleware serves `/before`, and monitor `/metrics`. */
const SERVICES = {
  'express-prom-bundle': `
    const app = require('express')();
    monitor(app);
    app.use(require('express-prom-bundle')({
      includePath: true, metricsPath: '/before', promClient: { collectDefaultMetrics: {} },
    }));
    app.get('/users/:id', (request, response) => response.send('hi'));
    const server = app.listen(0, '127.0.0.1', () => console.log(server.address().port));`,

  'fastify-metrics': `
    const app = require('fastify')();
    monitor(app);
    await app.register(require('fastify-metrics').default, { endpoint: '/before' });
    app.get('/users/:id', async () => 'hi');
    await app.listen({ port: 0, host: '127.0.0.1' });
    console.log(app.server.address().port);`,
};

async function startService(program) {
  const source = `
    import { createRequire } from 'node:module';
    import { metrics } from 'shardmeter';
    import { monitor } from 'shardmeter/monitor';

    const require = createRequire(process.cwd() + '/');
    const client = require('shardmeter/prom-client');
    const id = require.resolve('prom-client');
    require.cache[id] = { id, filename: id, loaded: true, exports: client };

    metrics.include(client.register);
    client.register.setDefaultLabels({ app: 'shop' });
    new client.Counter({ name: 'orders', help: 'Without the usual suffix' }).inc(3);
    new client.Gauge({ name: 'queue', help: 'Async', async collect() { this.set(await 7); } });
    ${program}`;

  const child = spawn(process.execPath, ['--input-type=module', '--eval', source], {
    cwd: PROJECT,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill());
  return `127.0.0.1:${parseInt(String(await once(child.stdout, 'data')))}`;
}

/** `$` stands for the job. */
const QUERIES = [
  'orders{$}',
  'queue{$}',
  'nodejs_version_info{$}',
  '{__name__=~"http_request_.*", path=~"/users.*", $} or {__name__=~"http_request_.*", route=~"/users.*", $}',
  'count by (__name__) ({__name__=~"process_.*|nodejs_(heap|eventloop).*", app="shop", $})',
];

test.each(
  Object.keys(SERVICES).flatMap((name) => [
    [name, 2],
    [name, 3],
  ]),
)('the queries of %s get the same answers from Prometheus %i', async (name, version) => {
  const target = await startService(SERVICES[name]);
  for (const id of [1, 2, 3]) await (await fetch(`http://${target}/users/${id}`)).text();

  const jobs = { before: { metrics_path: '/before' }, after: {} };
  const { query } = await startPrometheus([target], [], { version, jobs });
  const answer = async (promql, job) =>
    (await query(promql.replaceAll('$', `job="${job}"`)))
      .map(({ labels, value }) => JSON.stringify([{ ...labels, job: '' }, value]))
      .sort();

  await vi.waitFor(async () => expect(await query('orders')).toHaveLength(2), UNTIL_SCRAPED);
  for (const promql of QUERIES) {
    const before = await answer(promql, 'before');
    expect(before, promql).not.toEqual([]);
    expect(await answer(promql, 'after'), promql).toEqual(before);
  }

  expect(await query('process_resident_memory_bytes{job="after"}')).toHaveLength(1);
  expect(await query('http_server_requests_seconds_count{route="/users/:id"}')).toMatchObject([
    { value: 3 },
  ]);
});
