import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { MetricRegistry } from 'shardmeter';
import { PushgatewayReporter } from 'shardmeter/reporters';
import { describe, expect, it, onTestFinished } from 'vitest';
import { runScript } from '../support/processes';

/** Answers with the status that the job's name is, or never for the job `silent`. */
async function startGateway() {
  const requests = [];
  const server = createServer(async (request, response) => {
    const { method, url, headers } = request;
    requests.push({ method, url, headers, body: await text(request) });
    if (!url.endsWith('silent')) {
      response.writeHead(Number(url.split('/').at(-1)) || 200).end('a\nb');
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { url: `http://127.0.0.1:${server.address().port}`, requests };
}

describe('a PushgatewayReporter', () => {
  const registry = new MetricRegistry();
  registry.meter('rows').mark(2);
  registry.meter('other');

  it('puts the filtered scrape at the path of its group, with credentials and headers', async () => {
    const { url, requests } = await startGateway();
    await new PushgatewayReporter(registry, {
      url: `${url.replace('//', '//me:secret@')}/base/`,
      job: 'a b',
      groupings: { shard: 3, branch: 'x/y' },
      headers: { 'X-Tenant': 't' },
      filter: ({ key }) => key === 'rows',
    }).report();

    expect(requests).toMatchObject([
      {
        method: 'PUT',
        url: '/base/metrics/job/a%20b/shard/3/branch@base64/eC95',
        headers: { authorization: `Basic ${btoa('me:secret')}`, 'x-tenant': 't' },
        body: expect.stringMatching(/^(#.*\n)+rows_total 2\n$/),
      },
    ]);
  });

  it.for([
    ['301', 'status 301, a b'],
    ['500', 'status 500, a b'],
    ['silent', 'no answer within 50 ms'],
  ])('fails on the answer %s, and shows no password', async ([job, reason]) => {
    const { url } = await startGateway();
    const timeout = job === 'silent' ? 50 : '1m';
    const options = { url: url.replace('//', '//me:secret@'), job, timeout };

    await expect(
      new PushgatewayReporter(new MetricRegistry(), options).report(),
    ).rejects.toMatchObject({
      code: 'SHARDMETER_IO',
      message: `Could not send to the Pushgateway at ${url}: ${reason}`,
    });
  });

  it('deletes its group with no last report, and leaves no listener on the process', async () => {
    const { url, requests } = await startGateway();
    const listeners = process.listenerCount('beforeExit');
    const reporter = new PushgatewayReporter(registry, { url, job: 'a' }).start('1h');
    await reporter.delete();

    expect(requests).toMatchObject([{ method: 'DELETE', url: '/metrics/job/a', body: '' }]);
    expect([reporter.isStarted(), process.listenerCount('beforeExit')]).toEqual([false, listeners]);
  });

  it.for([
    { url: undefined },
    { url: 'localhost:9091' },
    { job: '' },
    { groupings: { job: 'b' } },
    { groupings: { 'a-b': 1 } },
    { groupings: { a: undefined } },
    { groupings: new Map() },
    { method: 'GET' },
    { headers: { a: 'b\nc' } },
    { prefix: 'shop' },
  ])('refuses %o', (wrong) => {
    const options = { url: 'http://127.0.0.1:1', job: 'a', ...wrong };
    expect(() => new PushgatewayReporter(registry, options)).toThrow(Object.keys(wrong)[0]);
  });
});

describe('a job with a started PushgatewayReporter', () => {
  const CUT_OFF = /SHARDMETER_REPORT_FAILED.*could not send its last report/;

  it.for([
    ['runs out of work', 'ok', '', 1, 0, /^$/],
    ['stops it', 'ok', 'await reporter.stop(); process.exit(3)', 1, 3, /^$/],
    ['is refused', '500', '', 1, 0, /SHARDMETER_REPORT_FAILED.*status 500/],
    ['exits', 'ok', 'process.exit(3)', 0, 3, CUT_OFF],
    ['exits during stop()', 'ok', 'reporter.stop(); process.exit(3)', 0, 3, CUT_OFF],
    ['throws', 'ok', 'throw new Error("no")', 0, 1, CUT_OFF],
  ])(
    'sends its last report once or warns, if it %s',
    async ([, job, end, reports, code, warning]) => {
      const { url, requests } = await startGateway();
      const result = await runScript(`
      import { metrics } from 'shardmeter';
      import { PushgatewayReporter } from 'shardmeter/reporters';
      const reporter = new PushgatewayReporter(metrics, { url: '${url}', job: '${job}' }).start('1h');
      metrics.meter('rows').mark(7);
      ${end}`);

      expect(result).toMatchObject({ code, stderr: expect.stringMatching(warning) });
      expect(requests.map(({ body }) => body.includes('rows_total 7'))).toEqual(
        Array(reports).fill(true),
      );
    },
  );
});
