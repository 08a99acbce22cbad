import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { build, HistogramLogReader } from 'hdr-histogram-js';
import { MetricName, UniformReservoir } from 'shardmeter';
import { startRun } from 'shardmeter/harness';
import { expect, test } from 'vitest';
import { PROJECT, runScript, temporaryFolder } from '../support/processes';
import { errorOf, exactQuantile, manualRegistry, spreadValues } from '../support/runs';

function readLog(log) {
  const reader = new HistogramLogReader(log, 64);
  const [intervals, whole] = [[], build({ bitBucketSize: 64 })];
  for (let one; (one = reader.nextIntervalHistogram());) {
    intervals.push(one);
    whole.add(one);
  }
  return { intervals, whole };
}

test("the library's own reader finds a timer's intervals, count and quantiles", async () => {
  const { registry, tick } = manualRegistry();
  const name = MetricName.build('rtt').tagged({ op: 'a,b\n1,2,3,x' });
  const values = Array.from({ length: 9000 }, spreadValues(2e3, 60e9));
  tick(100);

  const run = startRun(registry);
  values.forEach((nanos, index) => {
    registry.timer(name).update(nanos, 'ns');
    registry.timer('other').update(1, 'hours');
    if (index === 3000) tick();
    if (index % 3000 === 2999) tick();
  });
  tick();

  const { intervals, whole } = readLog(await run.stop().toHdrLog(name));
  expect(intervals.map((one) => [one.startTimeStampMsec, one.totalCount])).toEqual([
    [100_000, 3000],
    [101_000, 1],
    [102_000, 2999],
    [103_000, 3000],
    [104_000, 0],
  ]);

  expect(whole.totalCount).toBe(9000);
  for (const percent of [1, 50, 90, 99, 99.9, 100]) {
    const truth = exactQuantile(values, percent / 100);
    expect(errorOf(whole.getValueAtPercentile(percent), truth)).toBeLessThan(0.01);
  }
});

test("a histogram's small whole numbers come back exactly", async () => {
  const { registry } = manualRegistry();
  const run = startRun(registry);
  for (let value = 0; value < 80; value++) registry.histogram('rows').update(value);

  const { whole } = readLog(await run.stop().toHdrLog('rows'));
  const values = Array.from({ length: 80 }, (_, rank) =>
    whole.getValueAtPercentile((rank + 0.5) / 0.8),
  );
  expect(values).toEqual([...Array(80).keys()]);
});

test.each([
  ['missing', 'The run has no series "missing"'],
  ['jobs', 'it is a counter'],
  ['sampled', 'only a sketch'],
  ['negative', 'whole numbers from 0 to 2^53, and this has -5'],
  ['fraction', 'and this has 0.25'],
  ['huge', 'and this has 1e+30'],
])('the series %s is refused with the reason', async (name, reason) => {
  const { registry } = manualRegistry();
  const run = startRun(registry);
  registry.counter('jobs').inc();
  registry.histogram('sampled', { reservoir: new UniformReservoir() }).update(1);
  for (const [key, value] of Object.entries({ negative: -5, fraction: 0.25, huge: 1e30 })) {
    registry.histogram(key).update(value);
  }

  await expect(run.stop().toHdrLog(name)).rejects.toThrow(reason);
});

test('without the library only the log fails, and says what to install', async () => {
  const cwd = temporaryFolder();
  for (const path of ['package.json', 'dist/esm']) {
    const filter = (file) => !file.endsWith('.d.ts');
    cpSync(join(PROJECT, path), join(cwd, 'node_modules/shardmeter', path), {
      recursive: true,
      filter,
    });
  }

  const source = `
    import { metrics } from 'shardmeter';
    import { startRun } from 'shardmeter/harness';
    metrics.timer('rtt');
    const result = startRun().stop();
    await result.toHtml();
    await result.toHdrLog('rtt').catch(({ code, message }) => console.log(code, message));`;
  const { stdout } = await runScript(source, { cwd });
  expect(stdout).toMatch(/^SHARDMETER_UNAVAILABLE .*npm install hdr-histogram-js/);
});
