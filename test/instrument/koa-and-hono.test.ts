// What is particular to these two. test/monitor has what all frameworks share.

import { createServer } from 'node:http';
import { createAdaptorServer } from '@hono/node-server';
import Router from '@koa/router';
import express from 'express';
import fastify from 'fastify';
import { Hono } from 'hono';
import { streamText } from 'hono/streaming';
import { Hono as TinyHono } from 'hono/tiny';
import Koa from 'koa';
import { ManualClock, MetricRegistry } from 'shardmeter';
import * as http from 'shardmeter/http';
import { describe, expect, it } from 'vitest';
import { expectError } from '../support/checks';
import { serve, visit } from './loopback';
import { ACTIVE, expectRequests, expectTrouble, UNMATCHED } from './requests';
import { expectSamples, freshRegistry } from './scrape';

const { instrumentHono, instrumentKoa } = http;

describe('instrumentKoa', () => {
  it('tags with templates, whoever answers, also when it is called last', async () => {
    const answer = (context) => (context.body = 'hello');
    const posts = new Router().get('/new', answer).get('/:post', answer);
    const users = new Router({ prefix: '/users' });
    users.use((context, next) => (context.query.anonymous ? context.throw(401) : next()));
    users.use('/:id/posts', posts.routes());

    const app = new Koa();
    app.use((context, next) => (context.query.banned ? context.throw(403) : next()));
    app.use(users.routes()).use(new Router().get(/^\/r\d+$/, answer).routes());
    const url = await serve(createServer(app.callback()));

    const registry = freshRegistry();
    instrumentKoa(app, { registry });
    await visit(url, '/users/1/posts/new', '/users/1/posts/2', '/users/1/posts/2?anonymous=1');
    await visit(url, '/r1', '/users/1?banned=1');
    await fetch(`${url}/users/1/posts/2`, { method: 'PUT' });

    await expectRequests(
      registry,
      ['/users/:id/posts/new', 200, 1],
      ['/users/:id/posts/:post', 200, 1],
      ['/users/:id/posts/:post', 401, 1],
      ['/^\\/r\\d+$/', 200, 1],
      [UNMATCHED, 403, 1],
      [UNMATCHED, 404, 1, 'PUT'],
    );
  });

  it('refuses what is not Koa', () => {
    expectError(() => instrumentKoa(new Router()), 'INVALID_OPTION', 'new Koa()');
  });
});

describe('instrumentHono', () => {
  function measured(app, options = {}) {
    const registry = freshRegistry();
    return { registry, instrumentation: instrumentHono(app, { registry, ...options }) };
  }

  it.each([
    ['hono', Hono],
    ['hono/tiny', TinyHono],
  ])('tags with templates, whoever answers, also when it is called last: %s', async (_, App) => {
    const app = new App().basePath('/api');
    app.use((c, next) => (c.req.query('anonymous') ? c.text('', 401) : next()));
    app.use('/graphql/*', (c, next) => (c.req.query('query') ? c.text('') : next()));
    app.route(
      '/users/:id',
      new App().get('/posts/:post', (c) => c.json(c.req.param())),
    );
    app.all('/legacy/*', () => new Response());
    const { registry } = measured(app);

    const answer = await app.request('/api/users/1/posts/2');
    expect(await answer.json()).toEqual({ id: '1', post: '2' });
    await app.request('/api/users/1/posts/2', { method: 'HEAD' });
    for (const path of ['users/1/posts/2?anonymous=1', 'graphql?query=1', 'graphql', 'legacy/1']) {
      await app.request(`/api/${path}`);
    }
    await app.request('/outside');

    await expectRequests(
      registry,
      ['/api/users/:id/posts/:post', 200, 1],
      ['/api/users/:id/posts/:post', 200, 1, 'HEAD'],
      ['/api/users/:id/posts/:post', 401, 1],
      ['/api/graphql/*', 200, 1],
      ['/api/legacy/*', 200, 1],
      [UNMATCHED, 404, 2],
    );
  });

  it('measures an app that another mounts, once if both are measured', async () => {
    const child = new Hono();
    const { registry } = measured(child);
    child.get('/:id', (c) => c.text('hello'));
    const parent = new Hono().route('/users', child);

    await parent.request('/users/1');
    instrumentHono(parent, { registry });
    await parent.request('/users/2');
    await expectRequests(registry, ['/users/:id', 200, 2]);
  });

  it('leaves the answer of a handler that returns nothing, or throws what is no Error', async () => {
    const app = new Hono().get('/nothing', () => {}).get('/odd', () => Promise.reject('odd'));
    app.onError((error, c) => c.text('', 500));

    // Hono 4 lets such a value through, and Hono 5 answers 500.
    const outcome = async (path) =>
      Promise.resolve(app.request(path)).then((it) => it.status, String);
    const outcomes = () => Promise.all(['/nothing', '/odd'].map(outcome));
    const unmeasured = await outcomes();
    const { registry } = measured(app);

    expect(await outcomes()).toEqual(unmeasured);
    await expectRequests(registry, ['/nothing', 404, 1], ['/odd', 500, 1]);
  });

  it('counts a Web request as aborted when its signal is', async () => {
    const app = new Hono().get('/slow', () => new Promise(() => {}));
    const { registry } = measured(app);
    const leaving = new AbortController();

    app.request('/slow', { signal: leaving.signal });
    await expectSamples(registry, { [ACTIVE]: 1 });
    leaving.abort();
    app.request('/slow', { signal: leaving.signal });

    await expectRequests(registry, ['/slow', 'aborted', 2]);
    await expectTrouble(registry, { aborts: 2 });
  });

  it('times a streamed body to its end on Node', async () => {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    const app = new Hono().get('/', (c) =>
      streamText(c, async (stream) => {
        await stream.sleep(10);
        clock.advance(2, 'seconds');
      }),
    );
    instrumentHono(app, { registry });

    await visit(await serve(createAdaptorServer(app)), '/');
    await expectSamples(registry, {
      'http_server_requests_seconds_sum{method="GET",route="/",status="200"}': 2,
    });
  });

  it("gives the callbacks the Web's objects, on Node too", async () => {
    const app = new Hono().get('/*', (c) => c.text('', 200, { route: '/named' }));
    const { registry } = measured(app, {
      ignore: (request) => new URL(request.url).pathname === '/ping',
      route: (request, response) => response.headers.get('route'),
    });

    await visit(await serve(createAdaptorServer(app)), '/ping', '/');
    await Promise.all([app.request('/ping'), app.request('/')]);
    await expectRequests(registry, ['/named', 200, 2]);
  });

  it('leaves the app as it found it', () => {
    const app = new Hono().get('/', (c) => c.text(''));
    const { router, routes } = { ...app, routes: [...app.routes] };

    measured(app).instrumentation.stop();
    expect(app.router).toBe(router);
    expect(app.routes).toEqual(routes);
  });

  it('refuses what is not Hono', () => {
    expectError(() => instrumentHono(new Hono().fetch), 'INVALID_OPTION', 'new Hono()');
  });
});

it.each([
  ['instrumentServer', () => createServer(), (server) => server, 'emit'],
  ['instrumentExpress', express, (app) => app, 'handle'],
  ['instrumentFastify', fastify, (app) => app.server, 'emit'],
  ['instrumentKoa', () => new Koa(), (app) => app, 'handleRequest'],
])('%s keeps what others hung on the method that it patches', (name, create, ownerIn, key) => {
  const app = create();
  const owner = ownerIn(app);
  const original = owner[key];
  const traced = function tracer(first, second) {
    return original.call(this, first, second);
  };
  owner[key] = Object.assign(traced, { __wrapped: true });

  const instrumentation = http[name](app, { registry: freshRegistry() });
  expect(owner[key]).not.toBe(traced);
  expect([owner[key].name, owner[key].length, owner[key].__wrapped]).toEqual(['tracer', 2, true]);

  instrumentation.stop();
  expect(owner[key]).toBe(traced);
});
