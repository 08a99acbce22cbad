import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { renderPrometheus } from 'shardmeter/prometheus';
import { beforeAll, describe, expect, it } from 'vitest';
import { plainPool, rig } from '../instrument/pools/rig';
import { scrape } from '../instrument/scrape';
import { PROJECT, run } from '../support/processes';
import { installFromDebian } from './support/daemons';
import { expectFiring, promtool } from './support/promtool';

beforeAll(() => installFromDebian('prometheus'));

const PAGE = readFileSync(join(PROJECT, 'docs/pools.md'), 'utf8');
const [, RULES] = /^```yaml\n(.*?)^```/ms.exec(PAGE);
const ALERTS = ['PoolNearlyFull', 'PoolCallersPending', 'PoolTimeouts', 'PoolSlowAcquire'];
const MINUTES = 12;

/** Scrapes a real pool of two connections once a minute, after `eachMinute` has used it. */
async function history(eachMinute, options = {}) {
  const parts = rig({ pool: plainPool({ max: 2, acquireTimeoutMillis: 5 }), ...options });
  const scrapes = [];

  for (let minute = 0; minute < MINUTES; minute++) {
    await eachMinute(parts, async () => scrapes.push(await scrape(parts.registry)));
    parts.pass(60_000);
  }
  return Object.keys(scrapes[0]).map((series) => ({
    series,
    // promtool has no way to write NaN, the quantile of nothing.
    values: scrapes.map((samples) => String(samples[series]).replace('NaN', '_')).join(' '),
  }));
}

async function calm({ pool }, take) {
  await pool.use(take);
}

async function swamped({ pool, pass }, take) {
  const held = [await pool.acquire(), await pool.acquire()];
  const late = pool.acquire();
  pass(300);
  const taken = take();
  await late.catch(() => {});
  await taken;
  for (const connection of held) await pool.release(connection);
}

function expectAlerts(rules, series, alerts) {
  const firing = alerts.map((name) => `{alertname="${name}",pool="orders"}`);
  return expectFiring(rules, series, { minute: MINUTES - 1, by: 'alertname, pool' }, firing);
}

describe("the pool page's Prometheus rules", () => {
  it('pass promtool', async () => {
    const output = await promtool(['check', 'rules', 'rules.yml'], { 'rules.yml': RULES });
    expect(output).toContain('4 rules found');
  });

  it('stay silent on the scrapes of a calm pool', async () => {
    await expectAlerts(RULES, await history(calm), []);
  });

  it('all fire on the scrapes of a swamped pool', async () => {
    await expectAlerts(RULES, await history(swamped), ALERTS);
  });

  it('do the same for timers with buckets', async () => {
    const options = { buckets: [0.01, 0.1, 1] };

    await expectAlerts(RULES, await history(calm, options), []);
    await expectAlerts(RULES, await history(swamped, options), ALERTS);
  });
});

describe("a pool's metric names", () => {
  it('pass promtool', async () => {
    const input = await renderPrometheus(rig().registry);
    expect(await run('promtool', ['check', 'metrics'], { input })).toMatchObject({ code: 0 });
  });
});
