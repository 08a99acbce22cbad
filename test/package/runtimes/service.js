// A monitored service on whatever runtime runs this file. It prints its port, and has the routes
// /users/:id, /broken/:id and /slow/:id.

import { createServer } from 'node:http';
import process from 'node:process';
import { monitor } from 'shardmeter/monitor';

const { Bun, Deno } = globalThis;
const HOST = '127.0.0.1';

const ACTIONS = {
  '/users/:id': () => 'hello',
  '/broken/:id': () => JSON.parse('{'),
  '/slow/:id': () => new Promise(() => {}),
};
const ROUTES = Object.entries(ACTIONS);

const announce = (port) => console.log(String(port));

function listen(server) {
  server.listen(0, HOST, () => announce(server.address().port));
}

const SERVICES = {
  async hono() {
    const app = new (await import('hono')).Hono().onError((_, c) => c.text('failed', 500));
    monitor(app);
    for (const [path, act] of ROUTES) app.get(path, async (c) => c.text(await act()));

    const address = { hostname: HOST, port: 0 };
    if (Bun) announce(Bun.serve({ ...address, fetch: app.fetch }).port);
    else Deno.serve({ ...address, onListen: ({ port }) => announce(port) }, app.fetch);
  },

  async express() {
    const { default: express } = await import('express');
    const app = express().set('env', 'test');
    monitor(app);
    for (const [path, act] of ROUTES) {
      const router = express.Router().get('/:id', async (_, reply) => reply.send(await act()));
      app.use(path.replace('/:id', ''), router);
    }
    listen(createServer(app));
  },

  async fastify() {
    const app = (await import('fastify')).default();
    monitor(app);
    for (const [path, act] of ROUTES) app.get(path, async () => act());

    await app.listen({ host: HOST, port: 0 });
    announce(app.server.address().port);
  },

  async koa() {
    const app = Object.assign(new (await import('koa')).default(), { silent: true });
    monitor(app);
    const router = new (await import('@koa/router')).default();
    for (const [path, act] of ROUTES) router.get(path, async (ctx) => (ctx.body = await act()));
    listen(createServer(app.use(router.routes()).callback()));
  },

  http() {
    const route = ({ url }) => Object.keys(ACTIONS).find((path) => url === path.replace(':id', 1));
    const server = createServer(async (request, response) => {
      try {
        if (route(request)) response.end(await ACTIONS[route(request)]());
        else response.writeHead(404).end();
      } catch {
        response.writeHead(500).end();
      }
    });
    monitor(server, { route });
    listen(server);
  },
};

await SERVICES[process.argv[2]]();
