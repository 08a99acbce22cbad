// Random Express applications. Each is built twice: once to be measured, and once with handlers
// that note the template which they were declared under, which is the truth to compare with.

import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import express5 from 'express';
import express4 from 'express4';
import fc from 'fast-check';
import OlderRouter from 'router2.2';
import { MetricRegistry } from 'shardmeter';
import { instrumentExpress } from 'shardmeter/http';
import { expect, onTestFinished, test } from 'vitest';
import { serve } from './loopback';
import { expectRequests, UNMATCHED } from './requests';

/** Most are fixed segments too. */
const VALUES = ['a', 'b', 'api', 'API', 'v', 'id111', '7', 'a%2Fb', '%61'];

/** A path, and a request's path for it, in which `#` is any value. */
const SIMPLE_MOUNTS = [
  ['/', ''],
  ['/a', '/a'],
  ['/a', '/A'],
  ['/b/', '/b'],
  ['/api/a', '/api/a'],
  ['/a.b', '/a.b'],
  ['/:x', '/#'],
  ['/a/:x', '/a/#'],
  ['/:x/a', '/#/a'],
  ['/:x/api/:y', '/#/api/#'],
  ['/v:n', '/v#'],
  ['/:x-:y', '/#-#'],
  ['/:x.:y', '/#.#'],
];
const MOUNTS = [
  ...SIMPLE_MOUNTS,
  ['/Big', '/bIG'],
  [/^\/t\/\w+/, '/t/id111'],
  [/^\/(?<kind>r|s)(\d+)/, '/s42'],
];
const MOUNTS_4 = [
  ['/o/:x?', '/o/#'],
  ['/n/:id(\\d+)', '/n/12'],
  ['/ab+c', '/abbbc'],
  ['/(c|d)/:x', '/d/#'],
  ['/w/*/z', '/w/#/#/z'],
];
const MOUNTS_5 = [
  ['/o{/:x}', '/o/#'],
  ['/w/*rest/z', '/w/#/#/z'],
];
const ROUTES = [
  ['/', ''],
  ['/a', '/a'],
  ['/:id', '/#'],
  ['/:id/api', '/#/api'],
  [/^\/x\d$/, '/x1'],
  [['/b', '/b/:id'], '/b/#'],
];

/** Routers and apps, of which each may mount any later one, any number of times. */
function applications(mounts) {
  const paths = fc.shuffledSubarray(mounts, { minLength: 1, maxLength: 3 });
  const entry = fc.record({
    kind: fc.constantFrom('mount', 'mount', 'mount', 'route', 'route', 'handler', 'middleware'),
    paths: fc.oneof(paths, fc.tuple(fc.constantFrom(...mounts))),
    route: fc.constantFrom(...ROUTES),
    target: fc.nat(5),
    hidden: fc.boolean(),
    fails: fc.boolean(),
    waits: fc.boolean(),
  });
  const node = fc.record({
    isApp: fc.boolean(),
    entries: fc.array(entry, { minLength: 2, maxLength: 5 }),
  });
  return fc.array(node, { minLength: 3, maxLength: 5 });
}

/** The last node has nothing to mount, and a handler with no path would take every request. */
function kindOf(nodes, at, { kind, paths }) {
  if (kind === 'mount' && at === nodes.length - 1) return 'route';
  return kind === 'handler' && paths.some(([path]) => path === '/') ? 'middleware' : kind;
}

const targetOf = (nodes, at, { target }) => at + 1 + (target % (nodes.length - at - 1));

/** Notes which path of a list matches first, and keeps `request.prefix` while `inner` runs. */
function mountTruthfully(router, paths, inner) {
  const matched = new WeakMap();
  router.use((request, _, next) => next(void matched.delete(request)));

  for (const path of paths) {
    const text = typeof path === 'string' ? path.replace(/\/$/, '') : String(path);
    router.use(paths.length > 1 ? [path] : path, (request, _, next) => {
      if (!matched.has(request)) matched.set(request, text);
      next();
    });
  }

  router.use(paths.length > 1 ? paths : paths[0], (request, response, next) => {
    const { prefix = '' } = request;
    request.prefix = prefix + matched.get(request);
    inner(request, response, (error) => {
      request.prefix = prefix;
      next(error);
    });
  });
}

function build({ express, Router }, nodes, truthful) {
  const built = nodes.map(({ isApp }, at) =>
    at === 0 || isApp ? express() : (Router ?? express.Router)(),
  );

  nodes.forEach(({ entries }, at) => {
    for (const entry of entries) {
      const kind = kindOf(nodes, at, entry);
      const paths = entry.paths.map(([path]) => path);
      const route = [entry.route[0]].flat().join('|');

      const later = (act) => (entry.waits ? setImmediate(act) : act());
      const answer = (request, response, next) => {
        const { prefix = '' } = request;
        const own = kind === 'handler' || (prefix && route === '/') ? '' : route;
        if (truthful) response.setHeader('Template', prefix + own);
        later(() => (entry.fails ? next(new Error('failed')) : response.end()));
      };

      if (kind === 'route') {
        built[at].get(entry.route[0], answer);
        continue;
      }

      let inner = kind === 'handler' ? answer : (_, __, next) => later(next);
      if (kind === 'mount') {
        const target = built[targetOf(nodes, at, entry)];
        // Nothing leads to a router that is both hidden and of another copy.
        inner = entry.hidden && !Router ? (...args) => later(() => target(...args)) : target;
      }

      if (truthful) mountTruthfully(built[at], paths, inner);
      else built[at].use(paths.length > 1 ? paths : paths[0], inner);
    }
  });

  // eslint-disable-next-line @typescript-eslint/no-unused-vars -- Express counts the parameters.
  return built[0].use((error, request, response, next) => response.status(500).end());
}

/** A path that leads down the application, though an earlier entry may take it. */
function pathInto(nodes, at, pick) {
  const entry = pick(nodes[at].entries);
  const kind = kindOf(nodes, at, entry);
  const sample = kind === 'route' ? entry.route[1] : pick(entry.paths)[1];

  const path = sample.replaceAll('#', () => pick(VALUES));
  if (kind === 'mount') return path + pathInto(nodes, targetOf(nodes, at, entry), pick);
  return path + pick(['', '', '/', '?q=/a', `/${pick(VALUES)}`]);
}

test.each([
  ['Express 4', { express: express4 }, [...MOUNTS, ...MOUNTS_4]],
  ['Express 5', { express: express5 }, [...MOUNTS, ...MOUNTS_5]],
  ['Express 5 with router 2.2', { express: express5, Router: OlderRouter }, SIMPLE_MOUNTS],
])('the route is the true template in %s', async (_, version, mounts) => {
  let current;
  const url = await serve(createServer((request, response) => current(request, response)));
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => agent.destroy());

  async function ask(app, path) {
    current = app;
    const [response] = await once(get(url + path, { agent }), 'response');
    await once(response.resume(), 'end');
    return response;
  }

  const templates = new Set();
  const choices = fc.infiniteStream(fc.noBias(fc.nat()));

  const property = fc.asyncProperty(applications(mounts), choices, async (nodes, numbers) => {
    const pick = (list) => list[numbers.next().value % list.length];
    const [truthful, measured] = [build(version, nodes, true), build(version, nodes, false)];

    const registry = new MetricRegistry();
    const instrumentation = instrumentExpress(measured, { registry });
    const rows = new Map();

    for (let n = 0; n < 10; n++) {
      const path = pathInto(nodes, 0, pick);
      const { statusCode, headers } = await ask(truthful, path);
      expect((await ask(measured, path)).statusCode).toBe(statusCode);

      const row = [headers.template ?? UNMATCHED, statusCode];
      rows.set(String(row), [...row, (rows.get(String(row))?.[2] ?? 0) + 1]);
      templates.add(row[0]);
    }

    await expectRequests(registry, ...rows.values());
    instrumentation.stop();
    registry.close();
  });

  await fc.assert(property, { seed: 13, numRuns: 50, endOnFailure: true });
  expect(templates.size).toBeGreaterThan(50);
});
