// A short program for each library that is hooked, with the private members that its adapter reads
// and the callbacks that it takes.
//
// `run` gets the library, and a function that instruments an object. It returns the program's answers.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTcpServer } from 'node:net';
import { Writable } from 'node:stream';
import KoaRouter from '@koa/router';
import fastify from 'fastify';
import Koa from 'koa';
import * as executors from 'shardmeter/executors';
import { clientInterceptor, serverInterceptor } from 'shardmeter/grpc';
import { instrumentAgent, instrumentWebSockets } from 'shardmeter/http';
import { monitor } from 'shardmeter/monitor';
import { instrumentPool } from 'shardmeter/pool';
import { instrumentPino } from 'shardmeter/runtime';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { startOrders } from './grpc-service';
import { serve, visit } from './loopback';

const filename = new URL('piscina-task.js', import.meta.url).href;

const PATHS = ['/users/1', '/users/2', '/nothing'];

const server = {
  instrument: (app, options) => monitor(app, { runtime: false, ...options }),
  callbacks: {
    ignore: (fail) => ({ ignore: fail }),
    route: (fail) => ({ route: fail }),
    requestTags: (fail) => ({ requestTags: { tenant: fail } }),
  },
};

const pool = {
  instrument: (it, { registry, ...options }) =>
    instrumentPool(it, {
      poolName: 'p',
      ...(options.metricsTrackerFactory ? {} : { metricRegistry: registry }),
      ...options,
    }),
  callbacks: {
    tracker: (fail) => ({
      metricsTrackerFactory: {
        create: () => ({ recordConnectionAcquiredNanos: fail, recordConnectionUsageMillis: fail }),
      },
    }),
  },
};

const named = (instrument) => (it, options) => instrument(it, { name: 'n', ...options });

const factory = { create: async () => ({}), destroy: async () => {}, validate: () => true };

async function runExpress(express, measure) {
  const users = express.Router().get('/:id', (_, response) => response.end());
  return visit(await serve(createServer(measure(express().use('/users', users)))), ...PATHS);
}

async function runKoa(App, Router, measure) {
  const router = new Router().get('/users/:id', (context) => (context.body = 'hello'));
  const app = measure(new App().use(router.routes()));
  return visit(await serve(createServer(app.callback())), ...PATHS);
}

async function runTasks(tasks, end) {
  onTestFinished(async () => void (await end()));
  return [await tasks(), await tasks().catch(String)];
}

async function borrowTwice(borrow, giveBack) {
  const first = await borrow();
  await giveBack(first);
  return [first === (await borrow())];
}

export const SCENARIOS = [
  {
    library: 'express',
    packages: ['express4'],
    members: ['handle_request', 'regexp', '_router'],
    ...server,
    run: runExpress,
  },
  {
    library: 'express',
    packages: ['express', 'router'],
    members: ['handle', 'handleRequest'],
    ...server,
    run: runExpress,
  },
  {
    library: 'koa',
    members: ['handleRequest'],
    ...server,
    run: (App, measure) => runKoa(App, KoaRouter, measure),
  },
  {
    library: '@koa/router',
    members: ['matched', '_matchedRoute', 'methods'],
    instrument: server.instrument,
    run: (exported, measure) => runKoa(Koa, exported.default ?? exported, measure),
  },
  {
    library: 'hono',
    members: ['routeIndex', 'routes', 'router', 'raw', 'finalized'],
    ...server,
    run({ Hono }, measure) {
      const app = measure(new Hono().get('/users/:id', (c) => c.text('hello')));
      return Promise.all(PATHS.map(async (path) => (await app.request(path)).status));
    },
  },
  {
    // It is hooked through its public API alone.
    library: 'fastify',
    packages: [],
    ...server,
    async run(_, measure) {
      const app = measure(fastify()).get('/users/:id', async () => 'hello');
      return Promise.all(PATHS.map(async (path) => (await app.inject(path)).statusCode));
    },
  },
  {
    library: 'node:http',
    packages: [],
    ...server,
    run: async (_, measure) =>
      visit(await serve(measure(createServer((_, response) => response.end()))), ...PATHS),
  },
  {
    library: 'undici',
    members: ['clients', 'connected', 'running', 'pending', 'queued', 'connections', 'options'].map(
      (description) => `"${description}"`,
    ),
    instrument: named(instrumentAgent),
    async run({ Agent, request }, measure) {
      const dispatcher = measure(new Agent({ connections: 2 }));
      onTestFinished(() => dispatcher.destroy());

      const url = await serve(createServer((_, response) => response.end('hello')));
      return [await (await request(url, { dispatcher })).body.text()];
    },
  },
  {
    library: 'piscina',
    members: ['histogram', 'recordWaitTime', 'recordRunTime', '"Piscina.kWorkerData"'],
    instrument: named(executors.instrumentPiscina),
    run(exported, measure) {
      const it = measure(new exported.Piscina({ filename, maxThreads: 1, idleTimeout: 60_000 }));
      return runTasks(
        () => it.run({}),
        () => it.destroy(),
      );
    },
  },
  {
    library: 'tinypool',
    members: ['"Tinypool.Task"', 'releaseTask', 'created', 'started'],
    instrument: named(executors.instrumentTinypool),
    run({ Tinypool }, measure) {
      const it = measure(new Tinypool({ filename, minThreads: 1, maxThreads: 1 }));
      return runTasks(
        () => it.run({}),
        () => it.destroy(),
      );
    },
  },
  {
    library: 'workerpool',
    members: ['taskQueue', 'resolver', 'pending', 'maxWorkers', 'maxQueueSize'],
    instrument: named(executors.instrumentWorkerpool),
    run(workerpool, measure) {
      const it = measure(workerpool.pool());
      return runTasks(
        async () => it.exec(() => 7),
        () => it.terminate(true),
      );
    },
  },
  {
    library: 'a task queue',
    packages: [],
    callbacks: { concurrency: (fail) => ({ concurrency: fail }) },
    instrument: named(executors.instrumentExecutor),
    run: async (_, measure) => [await measure(async (task) => task())(() => 7)],
  },
  {
    library: 'pino',
    members: ['"pino.write"'],
    instrument: instrumentPino,
    run(pino, measure) {
      const lines = [];
      const write = (line, _, done) => done(void lines.push(JSON.parse(line).msg));
      measure(pino(new Writable({ write }))).info('hello');
      return lines;
    },
  },
  {
    library: 'generic-pool',
    members: ['_factory', '_config', '_draining'],
    ...pool,
    run({ createPool }, measure) {
      const it = measure(createPool(factory));
      return borrowTwice(
        () => it.acquire(),
        (connection) => it.release(connection),
      );
    },
  },
  {
    library: 'generic-pool',
    callbacks: { onLeak: (fail) => ({ leakDetectionThreshold: 1, onLeak: fail }) },
    instrument: pool.instrument,
    async run({ createPool }, measure) {
      const it = measure(createPool(factory));
      const connection = await it.acquire();
      await new Promise((resolve) => setTimeout(resolve, 20));
      return [await it.release(connection), it.available];
    },
  },
  {
    library: 'knex',
    packages: ['tarn'],
    members: ['numPendingValidations', 'numPendingCreates', 'acquireTimeoutMillis', 'destroyed'],
    ...pool,
    run({ Pool }, measure) {
      const it = measure(new Pool({ ...factory, min: 0, max: 1 }));
      return borrowTwice(
        () => it.acquire().promise,
        (connection) => it.release(connection),
      );
    },
  },
  {
    library: 'sequelize',
    packages: ['sequelize-pool'],
    members: ['_factory', '_draining', 'acquireTimeoutMillis'],
    ...pool,
    run({ Pool }, measure) {
      const it = measure(new Pool({ ...factory, min: 0, max: 1 }));
      return borrowTwice(
        () => it.acquire(),
        (connection) => it.release(connection),
      );
    },
  },
  {
    // The pool is real. Its clients need no server.
    library: 'pg',
    packages: ['pg-pool'],
    members: ['_clients', 'Client', 'ending'],
    ...pool,
    run(Pool, measure) {
      class Client extends Writable {
        _queryable = true;
        connect = (done) => setImmediate(done);
      }
      const it = measure(new Pool({ idleTimeoutMillis: 0 }, Client));
      return borrowTwice(
        () => it.connect(),
        (client) => client.release(),
      );
    },
  },
  {
    library: 'mysql2',
    members: ['_allConnections', '_freeConnections', '_connectionQueue', '_closed'],
    instrument: pool.instrument,
    async run({ createPool }, measure) {
      const { port } = new URL(await serve(createTcpServer((socket) => socket.end())));
      const it = measure(createPool({ host: '127.0.0.1', port }));
      return new Promise((resolve) => it.getConnection((error) => resolve([error.code])));
    },
  },
  ...[
    [serverInterceptor, ['sendStatus', 'onCancel', 'getDeadline']],
    [clientInterceptor, ['method_definition', 'onReceiveStatus']],
  ].map(([intercept, members]) => ({
    library: '@grpc/grpc-js',
    members,
    instrument: (_, options) => Object.assign(intercept(options), { stop() {} }),
    async run(grpc, measure) {
      const options = { interceptors: [measure({})] };
      const sides = intercept === serverInterceptor ? [options, {}] : [{}, options];
      const { ask } = await startOrders(...sides, grpc);
      return [await ask('Get', { id: 1 }), await ask('Get', { code: 5 })];
    },
  })),
  {
    library: 'ws',
    members: ['send', 'readyState'],
    instrument: instrumentWebSockets,
    async run({ WebSocketServer }, measure) {
      const server = createServer();
      const closed = new Promise((resolve) => {
        measure(new WebSocketServer({ server })).on('connection', (socket) => {
          (socket.send_2 ?? socket.send).call(socket, 'hello');
          socket.on('close', resolve).close(1000);
        });
      });
      const client = new WebSocket((await serve(server)).replace('http', 'ws'));
      return [String(await once(client, 'message')), await closed];
    },
  },
];
