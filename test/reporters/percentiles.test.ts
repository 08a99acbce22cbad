import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MetricRegistry, UniformReservoir } from 'shardmeter';
import { ConsoleReporter, CsvReporter, LoggerReporter, StatsdReporter } from 'shardmeter/reporters';
import { expect, it } from 'vitest';
import { expectError } from '../support/checks';
import { start } from '../support/configs';
import { temporaryFolder } from '../support/processes';
import { linesOf, udpReceiver } from '../support/receivers';

/** The value at each quantile q is 10,000 q. */
function fill(registry = new MetricRegistry()) {
  const values = Float64Array.from({ length: 9999 }, (_, index) => index + 1);
  registry.histogram('h', { reservoir: new UniformReservoir(10_000) }).updateMany(values);
  return registry;
}

const percentileLines = (lines) => lines.filter((line) => line.startsWith('h.p'));

it("take the place of Dropwizard's, in rising order and each once", async () => {
  const { target, drain } = await udpReceiver();
  const percentiles = [0.9, 0.05, 0.5, 0.9, 99.9 / 100];
  await new StatsdReporter(fill(), { ...target, percentiles }).report();

  expect(percentileLines(linesOf(await drain()))).toEqual([
    'h.p05:500|g',
    'h.p50:5000|g',
    'h.p90:9000|g',
    'h.p999:9990|g',
  ]);
});

it('can be none', async () => {
  const logged = [];
  const logger = { info: (fields) => logged.push(...Object.keys(fields)) };
  await new LoggerReporter(fill(), { logger, percentiles: [] }).report();

  expect(logged).toEqual(['type', 'name', 'count', 'max', 'mean', 'min', 'stddev']);
});

it('are labelled as percentages on the console', async () => {
  let text = '';
  const output = { write: (more) => (text += more) };
  await new ConsoleReporter(fill(), { output, percentiles: [0.07, 0.9999] }).report();

  expect(text).toMatch(/ 7% <= 700\.00\n +99\.99% <= 9999\.00\n/);
});

it('begin a second CSV file where the first has no column for them', async () => {
  const directory = temporaryFolder();
  const registry = fill();
  await new CsvReporter(registry, { directory }).report();
  await new CsvReporter(registry, { directory, percentiles: [0.9] }).report();

  const headers = readdirSync(directory).map(
    (name) => readFileSync(join(directory, name), 'utf8').split('\n')[0],
  );
  expect(headers).toEqual([
    't,count,max,mean,min,stddev,p50,p75,p95,p98,p99,p999',
    't,count,max,mean,min,stddev,p90',
  ]);
});

it('come from a config file, as does the server', async () => {
  const { target, drain } = await udpReceiver();
  const statsd = {
    ...target,
    registry: 'shop',
    percentiles: '0.9, 0.99',
    server: 'statsd_exporter',
  };
  const running = await start({ registries: { shop: {} }, reporters: { statsd } });
  fill(running.registries.get('shop')).counter('active').inc();
  await running.stop();

  const lines = linesOf(await drain());
  expect(percentileLines(lines)).toEqual(['h.p90:9000|g', 'h.p99:9900|g']);
  expect(lines).toContain('active.count:1|g');
});

it.each([[[99]], [[0]], [[1]], [['0.5']], [[NaN]], [[0.1234567]], [Array(17).fill(0.5)], [0.5]])(
  'cannot be %j',
  (percentiles) => {
    const create = () => new ConsoleReporter(new MetricRegistry(), { percentiles });
    expectError(create, 'INVALID_OPTION', 'fraction');
  },
);
