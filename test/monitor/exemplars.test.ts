import { createServer, Server } from 'node:http';
import http2 from 'node:http2';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { TracerProvider } from '@opentelemetry/sdk-trace';
import express from 'express';
import { monitor } from 'shardmeter/monitor';
import { renderPrometheus } from 'shardmeter/prometheus';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { rawGet, sendRaw, serve, visit } from '../instrument/loopback';
import { expectRequests } from '../instrument/requests';
import { during, eventually, freshRegistry } from '../instrument/scrape';
import { captureWarnings, expectError } from '../support/checks';
import { FRAMEWORKS } from './frameworks';

beforeAll(() => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider());
});
afterAll(() => [context, trace].forEach((api) => api.disable()));

/** Runs `act` in a new span, and gives the labels that stand for it. */
function inSpan(act) {
  return trace.getTracer('test').startActiveSpan('request', { root: true }, (span) => {
    act();
    const { traceId, spanId } = span.spanContext();
    return `trace_id="${traceId}",span_id="${spanId}"`;
  });
}

/** By route. */
async function exemplarsIn(registry) {
  const text = String(await renderPrometheus(registry, { format: 'openmetrics' }));
  const found = text.matchAll(/route="(.*?)".* # \{(.*)\}/g);
  return Object.fromEntries(Array.from(found, ([, route, labels]) => [route, labels]));
}

const expectExemplars = (registry, wanted) =>
  eventually(async () => expect(await exemplarsIn(registry)).toEqual(wanted));

function monitored(app, options = {}) {
  const registry = freshRegistry();
  during(monitor(app, { registry, runtime: false, route: ({ url }) => url, ...options }));
  return registry;
}

it.each(FRAMEWORKS)('a time on %s carries the span of its request', async (_, start) => {
  const registry = freshRegistry();
  const url = await start((app, own) => during(monitor(app, { registry, runtime: false, ...own })));

  // As OpenTelemetry's instrument for node:http does it.
  let labels;
  const { emit } = Server.prototype;
  onTestFinished(() => void delete Server.prototype.emit);
  Server.prototype.emit = function (event, ...args) {
    if (event !== 'request') return emit.call(this, event, ...args);
    return Boolean((labels = inSpan(() => emit.call(this, event, ...args))));
  };

  await visit(url, '/users/1');
  await expectExemplars(registry, { '/users/:id': labels });
});

describe('exemplars', () => {
  it("are each request's own where one response waits for another", async () => {
    const wanted = {};
    const server = createServer(({ url }, response) => {
      const end = () => response.end();
      wanted[url] = inSpan(() => (url === '/first' ? setTimeout(end, 20) : end()));
    });
    const registry = monitored(server);

    sendRaw(await serve(server), rawGet('/first') + rawGet('/second'));
    await expectRequests(registry, ['/first', 200, 1], ['/second', 200, 1]);
    await expectExemplars(registry, wanted);
  });

  it('are found over HTTP/2', async () => {
    const wanted = {};
    const server = http2.createServer(
      (_, response) => (wanted['/'] = inSpan(() => response.end())),
    );
    const registry = monitored(server);
    const session = http2.connect(await serve(server));
    onTestFinished(() => session.destroy());

    await session.request().toArray();
    await expectRequests(registry, ['/', 200, 1]);
    await expectExemplars(registry, wanted);
  });

  it.each([
    ['false', false, {}],
    ['a function', ({ url }) => (url === '/a' ? { id: 7 } : undefined), { '/a': 'id="7"' }],
    ['a function that throws', () => JSON.parse('{'), {}, 1],
  ])('are replaced by %s', async (_, exemplars, wanted, warned = 0) => {
    const warnings = captureWarnings();
    const app = express().use((_, response) => inSpan(() => response.end()));
    const registry = monitored(app, { exemplars });

    await visit(await serve(createServer(app)), '/a', '/b');
    await expectRequests(registry, ['/a', 200, 1], ['/b', 200, 1]);
    expect(await exemplarsIn(registry)).toEqual(wanted);
    expect(await warnings()).toHaveLength(warned);
  });

  it('leave out a span that is not sampled', async () => {
    const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 0 };
    const server = createServer((_, response) =>
      context.with(trace.setSpanContext(context.active(), ids), () => response.end()),
    );
    const registry = monitored(server);

    await visit(await serve(server), '/');
    await expectRequests(registry, ['/', 200, 1]);
    expect(await exemplarsIn(registry)).toEqual({});
  });

  it('must be a boolean or a function', () => {
    expectError(() => monitored(createServer(), { exemplars: {} }), 'INVALID_OPTION', 'exemplars');
  });
});
