// A process that filters, sorts and cuts its series for `top`, and the servers that cannot.

import { MetricRegistry } from 'shardmeter';
import { adminHandler } from 'shardmeter/admin';
import { describe, expect, test } from 'vitest';
import { startAdmin } from '../support/admin';
import { cellsOf, sandbox, serve } from '../support/inspection';
import { requestRecorder } from '../support/service';

const TYPE = 'application/vnd.shardmeter.top.v1+json';

const VIEW = {
  ...{ watcher: 'one', intervalMillis: 0, table: 'series', offset: 0, count: 5 },
  ...{ filter: '', sort: 'name', routeOrder: 'rate', reverse: false },
};

async function start(options) {
  const { registry, get } = await startAdmin(options);
  const ask = (view) => {
    const query = Buffer.from(JSON.stringify({ ...VIEW, ...view })).toString('base64url');
    return get('/metrics', { accept: `${TYPE};query=${query}` });
  };
  return { registry, ask, read: async (view) => (await ask(view)).json() };
}

function fill(registry, size) {
  const family = registry.counterFamily('jobs', ['id']);
  for (let id = 1000; id < 1000 + size; id++) family.with({ id }).inc(id % 7);
  return family;
}

describe.each([false, true])('with thread: %s', (thread) => {
  test('the screens of an order follow each other, through ties and missing numbers', async () => {
    const { registry, read } = await start({ thread });
    fill(registry, 30);
    registry.gauge('a.text').setValue('up');
    registry.gauge('b.low').setValue(-3);

    for (const reverse of [false, true]) {
      const { rows: all } = (await read({ sort: 'value', reverse, count: 100 })).series;
      const values = all.slice(0, -1).map(({ value }) => value);
      expect(values).toEqual(values.toSorted((a, b) => (reverse ? a - b : b - a)));
      expect([values.length, all.at(-1).text]).toEqual([31, 'up']);

      for (const offset of [0, 1, 3, 4, 11, 27, 99]) {
        const { series } = await read({ sort: 'value', reverse, offset });
        const start = Math.min(offset, 27);
        expect(series).toMatchObject({ total: 32, matched: 32, offset: start });
        expect(series.rows.map(({ name }) => name)).toEqual(
          all.slice(start, start + 5).map(({ name }) => name),
        );
      }
    }
  });

  test('timers sort by a statistic, and come in full under any order', async () => {
    const { registry, read } = await start({ thread });
    fill(registry, 3);
    for (const millis of [20, 300, 1]) {
      registry.timer('t', { tags: { millis } }).update(millis, 'ms');
    }

    const { rows } = (await read({ sort: 'p99', count: 2 })).series;
    expect(rows).toMatchObject([{ p99: 300 }, { p99: 20 }]);
    expect((await read({ filter: 'T*LIS=3' })).series).toMatchObject({
      ...{ total: 6, matched: 1 },
      rows: [{ name: 't{millis=300}', value: 1, mean: 300, m1: expect.any(Number) }],
    });
  });
});

test("rates are of each watcher's own readings, while series come and go", async () => {
  const { registry, read } = await start();
  const family = fill(registry, 20);
  expect((await read({ sort: 'rate' })).series.hasRates).toBe(false);

  family.remove({ id: 1000 });
  family.with({ id: 0 }).inc(99);
  family.with({ id: 1015 }).inc(5);
  expect((await read({ watcher: 'two' })).series.hasRates).toBe(false);

  const { rows } = (await read({ sort: 'rate', count: 20 })).series;
  expect([rows[0].name, rows[0].rate > 0, rows[1].rate]).toEqual(['jobs{id=1015}', true, 0]);
  expect([rows.at(-1).name, rows.at(-1).rate]).toEqual(['jobs{id=0}', undefined]);

  for (let watcher = 0; watcher < 8; watcher++) await read({ watcher: `${watcher}` });
  expect((await read()).series.hasRates).toBe(false);
});

test('routes are cut too, under totals that have them all', async () => {
  const { registry, read } = await start();
  const record = requestRecorder(registry);
  for (let id = 10; id < 30; id++) record(`GET /${id} ${id === 10 ? 500 : 200}`, id);

  const { routes } = await read({ table: 'routes', routeOrder: 'p99', offset: 2, count: 2 });
  expect(routes).toMatchObject({ offset: 2, matched: 20, errorShare: 0.05 });
  expect(routes.routes.map(({ name }) => name)).toEqual(['GET /27', 'GET /26']);
});

test.each([{ count: 0.5 }, { offset: -1 }, { sort: 'x' }, { filter: 'x'.repeat(257) }])(
  'the query %j is refused',
  async (view) => expect((await (await start()).ask(view)).status).toBe(400),
);

test.each([
  ['cuts', (handlers) => handlers[0], TYPE],
  ['is one of several behind a port', (handlers) => handlers.pop() ?? handlers.spare, 'pages'],
  ['knows only whole snapshots', (handlers) => handlers[0], 'pages'],
])('a pipe gets all that matches, with rates, from a server that %s', async (kind, pick, last) => {
  const registry = new MetricRegistry();
  fill(registry, 3000);
  const handlerOf = () => adminHandler({ registry: { snapshot: () => registry.snapshot() } });
  const handlers = Object.assign([handlerOf(), handlerOf()], { spare: handlerOf() });

  const asked = [];
  const address = await serve({
    '/metrics': (response, request) => {
      if (kind.startsWith('knows')) {
        request.headers.accept = request.headers.accept.replace('top.v1', 'x');
      }
      asked.push(request.headers.accept.startsWith(TYPE) ? TYPE : 'pages');
      pick(handlers)(request, response);
    },
  });

  const { stdout } = await sandbox().shardmeter('top', address, '-n1', '-i100ms', '-f', 'id=20');
  const rows = cellsOf(stdout).slice(2);
  expect([rows.length, asked.at(-1)]).toEqual([100, last]);
  expect(rows[0].slice(0, 4)).toEqual(['jobs{id=2000}', 'counter', '5', '0.00']);
});
