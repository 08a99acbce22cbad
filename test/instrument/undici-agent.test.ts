import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect, createServer as createTcpServer } from 'node:net';
import { instrumentAgent } from 'shardmeter/http';
import * as undici from 'undici';
import { expect, it, onTestFinished } from 'vitest';
import { expectError } from '../support/checks';
import { runScript } from '../support/processes';
import { serve } from './loopback';
import { during, expectSamples, freshRegistry } from './scrape';

function expectConnections(registry, counts) {
  const samples = Object.entries(counts).map(([name, count]) => [
    `http_client_connections_${name}{agent="a"}`,
    count,
  ]);
  return expectSamples(registry, Object.fromEntries(samples));
}

const two = { connections: 2 };

/** Joins a client to the test's own server, whatever it has asked for. */
function splice(socket, url, greeting) {
  const upstream = connect(Number(new URL(url).port), '127.0.0.1');
  for (const end of [socket, upstream]) end.on('error', () => {});
  socket.write(greeting);
  socket.pipe(upstream).pipe(socket);
}

function tunnelTo(url) {
  const established = 'HTTP/1.1 200 OK\r\n\r\n';
  return serve(createServer().on('connect', (_, socket) => splice(socket, url, established)));
}

async function socksTo(url) {
  const proxy = createTcpServer(async (socket) => {
    await once(socket, 'data');
    socket.write(Buffer.of(5, 0));
    await once(socket, 'data');
    splice(socket, url, Buffer.of(5, 0, 0, 1, 127, 0, 0, 1, 0, 0));
  });
  return (await serve(proxy)).replace('http', 'socks5');
}

it.each([
  ['a Client', 1, (url) => new undici.Client(url)],
  ['a Pool', 2, (url) => new undici.Pool(url, two)],
  ['a BalancedPool', 2, (url) => new undici.BalancedPool([url], two)],
  ['an Agent', 2, () => new undici.Agent(two)],
  ['an Agent of one connection', 1, () => new undici.Agent({ connections: 1 })],
  [
    'an Agent with interceptors',
    2,
    () => new undici.Agent(two).compose(undici.interceptors.retry()),
  ],
  [
    'an EnvHttpProxyAgent',
    2,
    (url) =>
      new undici.EnvHttpProxyAgent({ ...two, httpProxy: url, httpsProxy: url, noProxy: '*' }),
  ],
  [
    'a ProxyAgent that tunnels',
    2,
    async (url) => new undici.ProxyAgent({ ...two, uri: await tunnelTo(url), proxyTunnel: true }),
  ],
  // The server takes a whole URL as a proxy would. undici does not limit these connections.
  [
    'a ProxyAgent that forwards',
    Infinity,
    (uri) => new undici.ProxyAgent({ uri, proxyTunnel: false }),
  ],
  ['a ProxyAgent over SOCKS', Infinity, async (url) => new undici.ProxyAgent(await socksTo(url))],
])('gauges the connections of %s', async (_, max, make) => {
  const busy = Math.min(max, 3);
  let answer;
  const answered = new Promise((resolve) => (answer = resolve));
  const url = await serve(createServer((_, response) => answered.then(() => response.end())));

  const registry = freshRegistry();
  const dispatcher = await make(url);
  onTestFinished(() => dispatcher.destroy());
  during(instrumentAgent(dispatcher, { name: 'a', registry }));
  await expectConnections(registry, { available: 0, leased: 0, pending: 0, max });

  const requests = [1, 2, 3].map(async () => (await undici.fetch(url, { dispatcher })).text());
  await expectConnections(registry, { available: 0, leased: busy, pending: 3 - busy, max });

  answer();
  await Promise.all(requests);
  await expectConnections(registry, { available: busy, leased: 0, pending: 0 });
});

it("follows the dispatcher of Node's own fetch, and the one that replaces it", async () => {
  const { stdout, stderr } = await runScript(`
    import { once } from 'node:events';
    import { createServer } from 'node:http';
    import { setTimeout } from 'node:timers/promises';
    import { metrics } from 'shardmeter';
    import { instrumentAgent } from 'shardmeter/http';

    const read = () => [...metrics.getGauges().values()].map((gauge) => gauge.getValue()).join();
    instrumentAgent(fetch, { name: 'fetch' });
    console.log(read());

    const server = createServer((_, response) => (console.log(read()), response.end()));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    await (await fetch('http://127.0.0.1:' + server.address().port)).text();
    while (!read().startsWith('1')) await setTimeout(5);
    console.log(read());

    const { Agent, setGlobalDispatcher } = await import('undici');
    setGlobalDispatcher(new Agent({ connections: 7 }));
    console.log(read());
    process.exit();
  `);

  // In the order of their names: available, leased, max and pending.
  const lines = ['0,0,Infinity,0', '0,1,Infinity,0', '1,0,Infinity,0', '0,0,7,0', ''];
  expect([stdout.split('\n'), stderr]).toEqual([lines, '']);
});

it.runIf(process.allowedNodeEnvironmentFlags.has('--use-env-proxy'))(
  "gauges Node's own fetch behind a proxy",
  async () => {
    const url = await serve(createServer((_, response) => response.write('hello')));
    const proxy = await serve(
      createServer((_, response) => response.write('hello')).on('connect', (_, socket) =>
        splice(socket, url, 'HTTP/1.1 200 OK\r\n\r\n'),
      ),
    );
    const env = { http_proxy: proxy, https_proxy: proxy, no_proxy: '', NO_PROXY: '' };

    const { stdout, stderr } = await runScript(
      `import { metrics } from 'shardmeter';
       import { instrumentAgent } from 'shardmeter/http';

       instrumentAgent(fetch, { name: 'fetch' });
       await fetch('${url}');
       console.log([...metrics.getGauges().values()].map((gauge) => gauge.getValue()).join());
       process.exit();`,
      { flags: ['--use-env-proxy'], env },
    );
    expect(stdout, stderr).toBe('0,1,Infinity,0\n');
  },
);

it('refuses a dispatcher that hides its connections, and names what to pass', () => {
  const retrying = new undici.RetryAgent(new undici.Agent());
  const registry = freshRegistry();

  expectError(
    () => instrumentAgent(retrying, { name: 'a', registry }),
    'INVALID_OPTION',
    'RetryAgent',
    'that it wraps',
  );
  expect(registry.getNames()).toEqual([]);
});
