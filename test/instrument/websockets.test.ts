import { once } from 'node:events';
import { createServer } from 'node:http';
import fastifyWebsocket from '@fastify/websocket';
import fastify from 'fastify';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { instrumentWebSockets } from 'shardmeter/http';
import { expect, it, onTestFinished } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { expectError } from '../support/checks';
import { serve } from './loopback';
import { expectCounts, expectSamples, freshRegistry } from './scrape';

const OPEN = 'websocket_active_connections';

const echo = (socket) => socket.on('error', () => {}).on('message', (data) => socket.send(data));

async function connect(url) {
  const socket = new WebSocket(url.replace('http', 'ws')).on('error', () => {});
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');
  return socket;
}

async function start(onConnection, { registry = freshRegistry(), ...options } = {}) {
  const server = createServer();
  const sockets = new WebSocketServer({ server, ...options }).on('connection', onConnection);
  const instrumentation = instrumentWebSockets(sockets, { registry });
  return { url: await serve(server), registry, instrumentation };
}

const traffic = (direction, messages, bytes) => ({
  [`websocket_messages_total{direction="${direction}"}`]: messages,
  [`websocket_payload_bytes_total{direction="${direction}"}`]: bytes,
});

it.each([
  ['on a server', async (registry) => (await start(echo, { registry })).url],
  [
    'in noServer mode, where nobody emits connection',
    (registry) => {
      const sockets = new WebSocketServer({ noServer: true, clientTracking: false });
      instrumentWebSockets(sockets, { registry });
      return serve(createServer().on('upgrade', (...args) => sockets.handleUpgrade(...args, echo)));
    },
  ],
  [
    'under @fastify/websocket',
    async (registry) => {
      const app = fastify();
      onTestFinished(() => app.close());
      await app.register(fastifyWebsocket);
      instrumentWebSockets(app.websocketServer, { registry });

      app.get('/', { websocket: true }, (socket) => void echo(socket));
      return app.listen({ host: '127.0.0.1', port: 0 });
    },
  ],
])('measures a connection %s', async (_, listen) => {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const socket = await connect(await listen(registry));

  socket.ping();
  socket.send('héllo');
  expect(String(await once(socket, 'message'))).toMatch(/^héllo/);
  await expectSamples(registry, {
    [OPEN]: 1,
    ...traffic('received', 1, 6),
    ...traffic('sent', 1, 6),
  });

  clock.advance(90, 'seconds');
  socket.close(4001);
  await expectSamples(registry, {
    [OPEN]: 0,
    'websocket_connections_seconds_sum{code="4001"}': 90,
  });
});

it('counts bytes in every form, fragments as one message, and nothing after a close', async () => {
  const { url, registry } = await start((socket) => {
    const forms = [
      'é',
      42,
      new Uint16Array(2),
      new ArrayBuffer(3),
      [1, 2],
      new Blob(['blob']),
      null,
    ];
    for (const data of forms) socket.send(data);
    socket.send('ab', { fin: false });
    socket.send('c');
    socket.close();
    socket.send('late');
  });

  let [messages, bytes] = [0, 0];
  const socket = new WebSocket(url.replace('http', 'ws')).on('message', ({ length }) => {
    messages++;
    bytes += length;
  });
  await once(socket, 'close');

  expect([messages, bytes]).toEqual([8, 20]);
  await expectSamples(registry, traffic('sent', messages, bytes));
});

it.each([
  ['the server closes it', (socket) => socket.close(1001), () => {}, 1001],
  ['the server cuts it', (socket) => socket.terminate(), () => {}, 1006],
  ['the client cuts it', echo, (socket) => socket.terminate(), 1006],
  ['a message is too long', echo, (socket) => socket.send('x'.repeat(200)), 1006],
  ['its listeners are gone', (socket) => socket.removeAllListeners(), (it) => it.close(), 1005],
])('returns the gauge to 0 when %s', async (_, onServer, onClient, code) => {
  const { url, registry } = await start(onServer, { maxPayload: 100 });
  onClient(await connect(url));

  await expectCounts(registry, 'websocket_connections', { [`code="${code}"`]: 1 });
  await expectSamples(registry, { [OPEN]: 0 });
});

it('follows open connections to their end once stopped, and no new ones', async () => {
  const { url, registry, instrumentation } = await start(echo);
  const earlier = await connect(url);
  instrumentation.stop();
  await connect(url);
  earlier.close(1000);

  await expectCounts(registry, 'websocket_connections', { 'code="1000"': 1 });
  await expectSamples(registry, { [OPEN]: 0 });
});

it('refuses what is no WebSocketServer', () => {
  expectError(() => instrumentWebSockets(fastify()), 'INVALID_OPTION', 'app.websocketServer');
});
