import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import real from 'prom-client';
import ours from 'shardmeter/prom-client';
import { expect, onTestFinished, test } from 'vitest';

const GZIP = { 'Content-Encoding': 'gzip' };

/** The gateway's path, its options, the method and its parameters. */
const CALLS = [
  ['', undefined, 'push', { jobName: 'a b?c', groupings: { 'k/': 'é ', number: 0 } }],
  ['/base?query', null, 'pushAdd', { jobName: 'a' }],
  ['/base', {}, 'delete', { jobName: 'a' }],
  ['', {}, 'push', undefined],
  ['', {}, 'delete', {}],
  ['', { requireJobName: false }, 'pushAdd', undefined],
  ['', { requireJobName: false }, 'push', { groupings: { a: 1 } }],
  ['', { headers: GZIP }, 'push', { jobName: 'a' }],
  ['', { headers: GZIP }, 'delete', { jobName: 'a' }],
  ['', { auth: 'user:secret', method: 'GET', path: '/other' }, 'push', { jobName: 'a' }],
  ['', {}, 'push', { jobName: 'refused' }],
  ['', { timeout: 20 }, 'push', { jobName: 'slow' }],
];

test('the requests, answers and errors are those of prom-client', async () => {
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    const body = (await buffer(request)).toString('hex');
    if (url.endsWith('slow')) return;
    if (url.endsWith('moved')) return void response.writeHead(301, { location: '/' }).end();
    response.statusCode = url.endsWith('refused') ? 400 : 202;
    response.end(JSON.stringify({ method, url, headers, body }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const origin = `http://127.0.0.1:${server.address().port}`;

  async function outcome({ Gauge, Pushgateway, Registry }, [path, options, method, parameters]) {
    const registry = new Registry();
    new Gauge({ name: 'g', help: 'é', registers: [registry] });
    const gateway = new Pushgateway(origin + path, structuredClone(options), registry);
    try {
      return await gateway[method](parameters).then(
        ({ resp, body }) => [resp.statusCode, body],
        (error) => `rejects with ${error}`,
      );
    } catch (error) {
      return `throws ${error}`;
    }
  }

  for (const call of CALLS) expect(await outcome(ours, call)).toEqual(await outcome(real, call));

  const { body } = await new ours.Pushgateway(origin, new ours.Registry()).push({ jobName: 'a' });
  expect(JSON.parse(body).body).toBe('0a');

  const gateway = new ours.Pushgateway(`${origin}/base/`, new ours.Registry());
  const slashed = await gateway.push({ jobName: 'a/b', groupings: { empty: '', up: '..' } });
  expect(JSON.parse(slashed.body).url).toBe(
    '/base/metrics/job@base64/YS9i/empty@base64/=/up@base64/Li4',
  );
  await expect(gateway.push({ jobName: 'moved' })).rejects.toThrow('push failed with status 301');
});
