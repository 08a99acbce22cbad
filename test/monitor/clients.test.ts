import { once } from 'node:events';
import { createServer, get } from 'node:http';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { instrumentClients } from 'shardmeter/http';
import { monitor } from 'shardmeter/monitor';
import { OtlpReporter } from 'shardmeter/reporters';
import { Agent, fetch as undiciFetch, request as undiciRequest } from 'undici';
import { describe, expect, it, onTestFinished } from 'vitest';
import { serve } from '../instrument/loopback';
import { during, expectCounts, expectSamples, freshRegistry, scrape } from '../instrument/scrape';
import { expectError } from '../support/checks';

const REQUESTS = 'http_client_requests';

function ownDispatcher() {
  const dispatcher = new Agent();
  onTestFinished(() => dispatcher.destroy());
  return dispatcher;
}

const fromWeb = (response) => ({ read: () => response.text(), drop: () => response.body.cancel() });

const fromNode = (body) => ({
  read: async () => (await body.toArray()).join(''),
  drop: () => void body.on('error', () => {}).destroy(),
});

/** Each resolves at the head of the response. */
const CLIENTS = [
  ['fetch', async (url, method?) => fromWeb(await fetch(url, { method }))],
  [
    "undici's fetch",
    async (url, method?) =>
      fromWeb(await undiciFetch(url, { method, dispatcher: ownDispatcher() })),
  ],
  [
    "undici's request",
    async (url, method?) =>
      fromNode((await undiciRequest(url, { method, dispatcher: ownDispatcher() })).body),
  ],
  [
    'node:http',
    async (url, method?) => {
      const request = get(url, { method }).on('error', () => {});
      return fromNode((await once(request, 'response'))[0]);
    },
  ],
];

/** A dependency that sends half a body at /slow, and leaves the rest to the test. */
async function monitored(options = {}) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const settings = { registry, runtime: false, clients: true, ...options };
  const instrumentation = during(monitor(createServer(), settings));

  const open = [];
  const url = await serve(
    createServer(({ url }, response) => {
      if (url === '/slow') open.push((response.write('half'), response));
      else if (url === '/moved') response.writeHead(302, { location: '/200' }).end('moved');
      else response.writeHead(Number(url.slice(1))).end('whole');
    }),
  );

  const { host } = new URL(url);
  const labels = (status, method = 'GET') => `host="${host}",method="${method}",status="${status}"`;
  return { clock, registry, instrumentation, url, host, open, labels };
}

describe.each(CLIENTS)("monitor's clients with %s", (_, call) => {
  it('are timed to the end of the body, which the caller gets whole', async () => {
    const { clock, registry, url, open, labels } = await monitored();
    const body = await call(`${url}/slow`);
    clock.advance(200, 'ms');
    open[0].end(' and half');

    expect(await body.read()).toBe('half and half');
    await expectCounts(registry, REQUESTS, { [labels(200)]: 1 });
    await expectSamples(registry, {
      [`${REQUESTS}_seconds_bucket{${labels(200)},le="0.1"}`]: 0,
      [`${REQUESTS}_seconds_bucket{${labels(200)},le="0.25"}`]: 1,
    });
  });

  it('end when the body has arrived, though nobody reads it, or if there is none', async () => {
    const { registry, url, labels } = await monitored();
    const unread = await call(`${url}/503`);
    await call(`${url}/204`);
    await call(`${url}/200`, 'HEAD');

    const counts = { [labels(503)]: 1, [labels(204)]: 1, [labels(200, 'HEAD')]: 1 };
    await expectCounts(registry, REQUESTS, counts);
    expect(await unread.read()).toBe('whole');
  });

  it('fail once if either side cuts the body short', async () => {
    const { registry, url, open, labels } = await monitored();
    const cut = await call(`${url}/slow`);
    const reading = cut.read();
    open[0].destroy();
    await expect(reading).rejects.toThrow();
    await (await call(`${url}/slow`)).drop();

    await expectCounts(registry, REQUESTS, { [labels('error')]: 2 });
    const failures = Object.keys(await scrape(registry, 'http_client_failures'));
    expect(failures.map((name) => /error="(\w+)"/.exec(name)[1]).sort()).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/abort/i),
        expect.stringMatching(/ECONNRESET|UND_ERR_SOCKET/),
      ]),
    );
  });
});

describe("monitor's clients", () => {
  it('count each hop of a redirect, and stop with monitor', async () => {
    const { registry, instrumentation, url, labels } = await monitored();
    await (await fetch(`${url}/moved`)).text();
    instrumentation.stop();
    await (await fetch(`${url}/200`)).text();
    await expectCounts(registry, REQUESTS, { [labels(302)]: 1, [labels(200)]: 1 });
  });

  it('leave out the calls of our reporters', async () => {
    const { registry, url, labels } = await monitored();
    await new OtlpReporter(registry, { url: `${url}/204` }).report();
    await (await once(get(`${url}/200`), 'response'))[0].toArray();
    await expectCounts(registry, REQUESTS, { [labels(200)]: 1 });
  });

  it("have monitor's tags, and take the options of instrumentClients", async () => {
    const clients = { by: 'method', until: 'head', buckets: [3] };
    const { registry, url } = await monitored({ tags: { app: 'shop' }, clients });
    await fetch(`${url}/slow`);
    await expectSamples(registry, {
      [`${REQUESTS}_seconds_bucket{app="shop",method="GET",status="200",le="3"}`]: 1,
    });
  });

  it("follow OpenTelemetry's conventions", async () => {
    const { registry, url, open } = await monitored({ names: 'opentelemetry' });
    const labels = (error, status) =>
      `error_type="${error}",http_request_method="GET",http_response_status_code="${status}",` +
      `server_address="127.0.0.1",server_port="${new URL(url).port}"`;

    for (const path of ['/200', '/404', '/slow']) await fetch(url + path);
    open[0].destroy();
    await expectCounts(registry, 'http_client_request_duration', {
      [labels('', 200)]: 1,
      [labels(404, 404)]: 1,
      [labels('UND_ERR_SOCKET', 200)]: 1,
    });
  });

  it('cannot share a registry with times to the head', async () => {
    const { registry } = await monitored();
    expectError(() => instrumentClients({ registry }), 'CONFLICT', 'to the end of its response');
  });

  it.each([
    ['yes', 'clients must be true, false or an object'],
    [{ until: 'body' }, 'head, end'],
    [{ host: true }, '"host" is not an option'],
  ])('cannot be %j, and then nothing is made', (clients, message) => {
    const registry = freshRegistry();
    expectError(() => monitor(createServer(), { registry, clients }), 'INVALID_OPTION', message);
    expect(registry.getNames()).toEqual([]);
  });
});
