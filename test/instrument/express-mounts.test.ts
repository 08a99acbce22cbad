import { createServer } from 'node:http';
import serverlessExpress from '@codegenie/serverless-express';
import express5 from 'express';
import express4 from 'express4';
import Koa from 'koa';
import OlderRouter from 'router2.2';
import { instrumentExpress, instrumentKoa } from 'shardmeter/http';
import { describe, expect, it } from 'vitest';
import { serve, visit } from './loopback';
import { expectRequests, expectTrouble, hello, UNMATCHED } from './requests';
import { during, freshRegistry } from './scrape';

async function measured(app, served = app) {
  const registry = freshRegistry();
  during(instrumentExpress(app, { registry }));
  return { registry, url: await serve(createServer(served)) };
}

/** Calls an app as AWS Lambda does behind API Gateway. */
function invoke(app, rawPath, method = 'GET') {
  const requestContext = { http: { method, path: rawPath, sourceIp: '127.0.0.1' } };
  const event = { version: '2.0', rawPath, rawQueryString: '', headers: {}, requestContext };
  return serverlessExpress({ app, logSettings: { level: 'none' } })(event, {});
}

describe.each([
  ['4', express4, express5],
  ['5', express5, express4],
])('on Express %s', (_, express, otherExpress) => {
  const items = () => express.Router().get('/items', hello);

  it.each(['parent', 'child'])('each mount of one app has its template: %s', async (which) => {
    const child = express().get('/users/:id', hello);
    const parent = express().use('/v1', child).use('/v2', child);
    parent.use('/t/:tenant', express.Router().use('/v3', child));
    const { registry, url } = await measured({ parent, child }[which], parent);

    await visit(url, '/v1/users/1', '/v2/users/2', '/v2/users/3', '/t/v3/v3/users/4');
    await expectRequests(
      registry,
      ['/v1/users/:id', 200, 1],
      ['/v2/users/:id', 200, 2],
      ['/t/:tenant/v3/users/:id', 200, 1],
    );
  });

  it('a router on a regular expression has that as its template', async () => {
    const app = express()
      .use(/^\/t\/\w+/, items())
      .use(/^\/ahead\d(?=\/items)/i, items());
    const { registry, url } = await measured(app);

    await visit(url, '/t/id111/items', '/t/id222/items', '/ahead1/items');
    await expectRequests(
      registry,
      ['/^\\/t\\/\\w+//items', 200, 2],
      ['/^\\/ahead\\d(?=\\/items)/i/items', 200, 1],
    );
  });

  it('mounted middleware is the route if it answers or fails, and not if it passes on', async () => {
    const app = express().set('env', 'test');
    app.use('/graphql', hello);
    app.use('/private', (request, response, next) => next({ status: 401 }));
    app.use('/open', (request, response, next) => next());
    app.use('/apollo', express.Router().use(hello));
    const { registry, url } = await measured(app);

    await visit(url, '/graphql', '/GraphQL/x?query=1', '/private/1', '/open/1', '/apollo');
    await expectRequests(
      registry,
      ['/graphql', 200, 2],
      ['/private', 401, 1],
      ['/apollo', 200, 1],
      [UNMATCHED, 404, 1],
    );
  });

  it('a route keeps a request that its param callback refuses', async () => {
    const users = express.Router().get('/:id', hello);
    users.param('id', (request, response, next, id) => {
      if (id === 'gone') response.sendStatus(410);
      else next({ status: 403 });
    });
    const { registry, url } = await measured(express().set('env', 'test').use('/users', users));

    await visit(url, '/users/gone', '/users/secret');
    await expectRequests(registry, ['/users/:id', 410, 1], ['/users/:id', 403, 1]);
  });

  it('an app of the other version is followed from its first request', async () => {
    const other = otherExpress().use('/:shop', otherExpress.Router().get('/items', hello));
    const { registry, url } = await measured(express().use('/other', other));

    await visit(url, '/other/1/items');
    await expectRequests(registry, ['/other/:shop/items', 200, 1]);
  });

  it('what cannot be told is /*, and never the path', async () => {
    const hidden = OlderRouter().use('/:shop', OlderRouter().get('/items', hello));
    const app = express()
      .use('/hidden', (...args) => hidden(...args))
      .use('/older', OlderRouter().use(/^\/id\d+/, items()));
    const { registry, url } = await measured(app);

    await visit(url, '/hidden/id111/items', '/older/id111/items');
    await expectRequests(registry, ['/hidden/*/items', 200, 1], ['/older/*/items', 200, 1]);
  });

  it('routing settings that come after the call still apply', async () => {
    const app = express();
    const { url } = await measured(app);
    app.enable('strict routing').get('/a', hello);

    expect(await visit(url, '/a', '/a/')).toEqual([200, 404]);
    expect(app.listenerCount('mount')).toBe(1);
  });

  it("the layers' prototype keeps what it had, and is restored by the last stop", () => {
    const prototype = Object.getPrototypeOf(items().stack[0]);
    const key = express === express4 ? 'handle_request' : 'handleRequest';
    const before = Object.getOwnPropertyDescriptor(prototype, key);

    const [first, second] = [1, 2].map(() =>
      instrumentExpress(express(), { registry: freshRegistry() }),
    );
    first.stop();
    expect(prototype[key]).not.toBe(before.value);
    expect([prototype[key].name, prototype[key].length]).toEqual([before.value.name, 3]);

    second.stop();
    expect(Object.getOwnPropertyDescriptor(prototype, key)).toEqual(before);
  });

  it('each request under serverless-express is counted', async () => {
    const app = express().set('env', 'test').get('/users/:id', hello);
    app.get('/later', (request, response) => setImmediate(() => response.sendStatus(503)));
    const { registry } = await measured(app);

    expect(await invoke(app, '/users/1')).toMatchObject({ statusCode: 200, body: 'hello' });
    await invoke(app, '/later');
    await invoke(app, '/users/1', 'HEAD');

    // Express's own 404 may throw here, since the adapter's socket is no emitter.
    const { statusCode } = await invoke(app, '/nothing', 'BREW');

    await expectRequests(
      registry,
      ['/users/:id', 200, 1],
      ['/later', 503, 1],
      ['/users/:id', 200, 1, 'HEAD'],
      [UNMATCHED, statusCode, 1, '(other)'],
    );
    await expectTrouble(registry, { errors: statusCode === 500 ? 2 : 1 });
  });
});

it('each request of Koa under serverless-express is counted', async () => {
  const registry = freshRegistry();
  const app = new Koa().use((context) => (context.body = 'hello'));
  instrumentKoa(app, { registry });

  expect(await invoke(app, '/')).toMatchObject({ statusCode: 200, body: 'hello' });
  await expectRequests(registry, [UNMATCHED, 200, 1]);
});
