// The rules of `shardmeter alerts`, under promtool. grafana.test.ts shows that a real service has
// every metric that they read.

import fastify from 'fastify';
import { load } from 'js-yaml';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { monitor } from 'shardmeter/monitor';
import { beforeAll, describe, expect, it } from 'vitest';
import { during, scrape } from '../instrument/scrape';
import { run } from '../support/processes';
import { installFromDebian } from './support/daemons';
import { expectFiring, promtool } from './support/promtool';

beforeAll(() => installFromDebian('prometheus'));

const MINUTES = 30;

async function rulesFor(names) {
  const { stdout } = await run(process.execPath, ['dist/esm/cli.js', 'alerts', '--names', names]);
  return stdout;
}

const rising = (series, step) => ({ series, values: `0+${step}x${MINUTES}` });
const level = (series, value) => ({ series, values: `${value}+0x${MINUTES}` });

/** The series of a real server that gets the same 500 requests each minute. */
async function traffic(names, { failing = 0, slow = 0 }) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const app = fastify();
  during(monitor(app, { registry, names, runtime: false }));

  let served = 0;
  app.get('/orders', (request, reply) => {
    clock.advance(served < slow ? 3000 : 20, 'ms');
    reply.code(served++ < failing ? 503 : served % 5 === 0 ? 404 : 200).send();
  });
  for (let request = 0; request < 500; request++) await app.inject('/orders');

  const samples = await scrape(registry, 'http_');
  return Object.entries(samples).map(([series, value]) => rising(series, value));
}

function expectAlerts(rules, series, ...alerts) {
  const firing = alerts.map((name) => `{alertname="${name}"}`);
  return expectFiring(rules, series, { minute: MINUTES, by: 'alertname' }, firing);
}

describe.each(['shardmeter', 'prom-client', 'opentelemetry'])('with the names %s', (names) => {
  it('has valid rules, each of which says what to do', async () => {
    const rules = await rulesFor(names);
    expect(await promtool(['check', 'rules', 'r.yml'], { 'r.yml': rules })).toContain('7 rules');

    for (const { annotations } of load(rules).groups[0].rules) {
      expect(annotations.description).toMatch(/^[A-Z].+\.$/);
    }
  });

  it.each([
    [{ failing: 2, slow: 2 }, []],
    [{ failing: 5 }, ['ErrorBudgetSlowBurn']],
    [{ failing: 10 }, ['ErrorBudgetFastBurn', 'ErrorBudgetSlowBurn']],
    [{ slow: 10 }, ['SlowRoute']],
  ])('takes %j of 500 requests for %j', async (trouble, alerts) => {
    await expectAlerts(await rulesFor(names), await traffic(names, trouble), ...alerts);
  });
});

const stalled = (seconds) => [rising('nodejs_eventloop_stalls_seconds_sum{thread="0"}', seconds)];
const heap = (ratio) => [level('nodejs_heap_usage_ratio{thread="0"}', ratio)];
const dropped = (step) => [rising('shardmeter_dropped_values_total', step)];
const refused = (step) => [rising('shardmeter_refused_allocations_total', step)];
const pool = (pending) =>
  Object.entries({ active: 10, max: 10, pending }).map(([state, value]) =>
    level(`pool_connections_${state}{pool="orders"}`, value),
  );

it.each([
  ['EventLoopStalls', stalled(0.15), stalled(2.25)],
  ['HeapNearlyFull', heap(0.7), heap(0.95)],
  ['PoolSaturated', pool(0), pool(4)],
  ['RecordsDropped', dropped(0), dropped(1)],
  ['RecordsDropped', refused(0), refused(1)],
])('%s stays quiet, and fires', async (alert, calm, troubled) => {
  const rules = await rulesFor('shardmeter');

  await expectAlerts(rules, calm);
  await expectAlerts(rules, troubled, alert);
});

it('refuses names that monitor does not have', async () => {
  const refusal = await run(process.execPath, ['dist/esm/cli.js', 'alerts', '--names', 'statsd']);
  expect(refusal).toMatchObject({ code: 2, stderr: expect.stringContaining('prom-client') });
});
