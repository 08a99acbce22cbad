// The queries of `shardmeter grafana`, on a Prometheus that scrapes replicas of the example.

import { beforeAll, expect, it, vi } from 'vitest';
import { PROJECT, run } from '../support/processes';
import { installFromDebian, startDaemon } from './support/daemons';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

beforeAll(() => installFromDebian('prometheus'));

/** Longer than the 8 seconds between the example's stalls. */
const WINDOW_SECONDS = 10;

const printed = async (...args) =>
  (await run(process.execPath, ['dist/esm/cli.js', ...args])).stdout;

async function startExample(names) {
  const args = [
    'examples/server/main.js',
    '--serve',
    '--port=0',
    '--seconds=0.1',
    '--names',
    names,
  ];
  const { output } = startDaemon(process.execPath, args, { cwd: PROJECT });
  return vi.waitFor(() => /scrape the shop at http:..(\S+)\/metrics/.exec(output())[1], 45_000);
}

/** As Grafana fills its variables in. */
function filled(expr, instance = '.*') {
  return expr
    .replaceAll('$job', 'shardmeter')
    .replaceAll('$instance', instance)
    .replaceAll('$__rate_interval', `${WINDOW_SECONDS}s`);
}

/** The sum of each series' slope, worked out here from the samples that Prometheus stored. */
function rateOf(matrix, isWanted) {
  const slopes = matrix
    .filter(({ metric }) => isWanted(metric))
    .map(({ values }) => (values.at(-1)[1] - values[0][1]) / WINDOW_SECONDS);
  return slopes.reduce((sum, slope) => sum + slope, 0);
}

function expectNear(actual, expected) {
  // Prometheus extends each series by up to one scrape, to the ends of the window.
  expect(actual).toBeGreaterThanOrEqual(expected * 0.8);
  expect(actual).toBeLessThanOrEqual(expected * 1.25);
}

it.each([
  ['shardmeter', 2, 'http_server_requests_seconds', 'route', 'status'],
  ['prom-client', 1, 'http_request_duration_seconds', 'route', 'status_code'],
  [
    'opentelemetry',
    1,
    'http_server_request_duration_seconds',
    'http_route',
    'http_response_status_code',
  ],
])(
  'has data in every panel with the names %s, and the right values over %i replicas',
  async (names, replicas, histogram, routeLabel, statusLabel) => {
    const targets = await Promise.all(Array.from({ length: replicas }, () => startExample(names)));
    const { api, query } = await startPrometheus(targets);

    const dashboard = JSON.parse(await printed('grafana', '--names', names));
    const panels = dashboard.panels.filter(({ type }) => type !== 'row');
    expect(dashboard.templating.list.map(({ name }) => name)).toEqual([
      'datasource',
      'job',
      'instance',
    ]);
    expect(panels).toHaveLength(18);

    await vi.waitFor(async () => {
      const scraped = await query(`${histogram}_count offset ${WINDOW_SECONDS}s`);
      expect(new Set(scraped.map(({ labels }) => labels.instance)).size).toBe(replicas);

      for (const { expr, legendFormat } of panels.flatMap((panel) => panel.targets)) {
        const lines = (await query(filled(expr))).filter(({ value }) => value >= 0);
        expect(lines.length, expr).toBeGreaterThan(0);

        const inLegend = [...legendFormat.matchAll(/{{(\w+)}}/g)].map(([, label]) => label);
        expect(lines.map(({ labels }) => Object.keys(labels))).toContainEqual(inLegend.sort());
      }
    }, UNTIL_SCRAPED);

    // One moment for all queries, and one for which every scrape is in.
    const time = Date.now() / 1000 - 1;
    const at = async (promql) => (await api('query', { query: promql, time })).result;
    const shown = async (title, route, { target = 0, instance = undefined } = {}) => {
      const { expr } = panels.find((panel) => panel.title === title).targets[target];
      const lines = await at(filled(expr, instance));
      return Number(lines.find(({ metric }) => metric[routeLabel] === route).value[1]);
    };
    const samples = (suffix, route) =>
      at(`${histogram}_${suffix}{${routeLabel}="${route}"}[${WINDOW_SECONDS}s]`);

    const searches = await samples('count', '/search');
    const all = rateOf(searches, () => true);
    const failed = rateOf(searches, (labels) => labels[statusLabel] >= 500);
    const [instance] = targets;

    expectNear(await shown('Rate by route', '/search'), all);
    expectNear(
      await shown('Rate by route', '/search', { instance }),
      rateOf(searches, (labels) => labels.instance === instance),
    );
    expectNear(await shown('Errors by route', '/search'), failed / all);
    expect(await shown('Errors by route', '/products/:id')).toBe(0);

    // The median lies in the first bucket that holds half of the requests, give or take a scrape.
    const buckets = await samples('bucket', '/search');
    const median = await shown('Duration by route', '/search', { target: 1 });
    const bounds = [...new Set(buckets.map(({ metric }) => Number(metric.le)))].sort(
      (a, b) => a - b,
    );
    const shareUpTo = (bound) => rateOf(buckets, ({ le }) => Number(le) === bound) / all;

    expect(shareUpTo(bounds.find((bound) => bound >= median))).toBeGreaterThan(0.45);
    expect(shareUpTo(bounds.findLast((bound) => bound < median))).toBeLessThan(0.55);
    expect(await shown('Duration by route', '/bestsellers')).toBeGreaterThan(0.1);

    const rules = await printed('alerts', '--names', names);
    for (const name of rules.match(/\b(http|nodejs|pool|shardmeter)_\w+(?=[[{ ])(?! }})/g)) {
      if (name !== statusLabel) expect(await query(name), name).not.toEqual([]);
    }
  },
  120_000,
);
