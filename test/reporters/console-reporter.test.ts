import { readFileSync } from 'node:fs';
import { Writable } from 'node:stream';
import { MetricRegistry, SketchReservoir, UniformReservoir } from 'shardmeter';
import { ConsoleReporter } from 'shardmeter/reporters';
import { expect, it, onTestFinished, vi } from 'vitest';
import { captureWarnings } from '../support/checks';
import { runScript } from '../support/processes';
import { eventually } from '../support/receivers';
import { referenceRegistry } from '../support/reference-registry';

async function printed(registry, options = {}) {
  let text = '';
  const output = { write: (more) => (text += more) };
  await new ConsoleReporter(registry, { output, ...options }).report();
  return text;
}

it("prints Dropwizard's report, under an ISO 8601 date", async () => {
  const expected = readFileSync(
    new URL('../fixtures/reports/console.txt', import.meta.url),
    'utf8',
  );
  const banner = '1970-01-01T00:00:12.000Z '.padEnd(80, '=');
  expect(await printed(referenceRegistry().registry)).toBe(expected.replace(/.*/, banner));
});

it('shows the prefix and the units, and not what is disabled', async () => {
  const text = await printed(referenceRegistry().registry, {
    prefix: 'shop',
    rateUnit: 'minutes',
    durationUnit: 'seconds',
    disabledAttributes: ['stddev'],
  });

  expect(text).toContain('\nshop.db.query\n');
  expect(text).toContain('mean rate = 50.00 calls/minute\n');
  expect(text).toContain('min = 0.0010 seconds\n');
  expect(text).not.toContain('stddev');
});

it("shows tags, a gauge's error, and an empty histogram as missing", async () => {
  captureWarnings();
  const registry = new MetricRegistry();
  registry.histogram('sizes', { tags: { zone: 'a' } });
  registry.gauge('broken', () => JSON.parse('{'));
  registry.gauge('state', () => ({ open: true }));

  const text = await printed(registry);
  expect(text).toMatch(/sizes\{zone=a\}\n +count = 0\n +min = n\/a\n/);
  expect(text).toMatch(/broken\n +error = SyntaxError/);
  expect(text).toContain('value = {"open":true}');
});

it("says which window a sketch's quantiles cover, and nothing of other reservoirs", async () => {
  const registry = new MetricRegistry();
  registry.histogram('a', { reservoir: new SketchReservoir({ window: '90s' }) });
  registry.histogram('b', { reservoir: new SketchReservoir({ window: Infinity }) });
  registry.histogram('c', { reservoir: new UniformReservoir() });
  registry.timer('d');

  expect((await printed(registry)).match(/^\w$|window = .*/gm)).toEqual([
    'a',
    'window = last 90s (min, max, mean and quantiles)',
    'b',
    'c',
    'd',
    'window = last 2m (min, max, mean and quantiles)',
  ]);
});

it('lets no name or value start a line or steer the terminal', async () => {
  const registry = new MetricRegistry();
  registry.gauge('two\nlines', () => '\x1b[2J');
  expect(await printed(registry)).toContain('two\\nlines\n             value = \\u001b[2J\n');
});

it('prints to standard output by default', async () => {
  const { stdout } = await runScript(`
    import { metrics } from 'shardmeter';
    import { ConsoleReporter } from 'shardmeter/reporters';
    const reporter = new ConsoleReporter(metrics).start('1h');
    metrics.counter('jobs').inc(5);
    await reporter.stop();
    process.exit();`);
  expect(stdout).toMatch(/jobs\n +count = 5\n/);
});

it('outlives a stream that fails', async () => {
  const output = new Writable({ write: (_, __, done) => done(new Error('closed pipe')) });
  const reporter = new ConsoleReporter(new MetricRegistry(), { output });

  await expect(reporter.report()).rejects.toThrow('Could not write the report: closed pipe');
  await expect(reporter.report()).rejects.toMatchObject({ code: 'SHARDMETER_IO' });
});

it('gives up on a stream that nobody reads, and does not fill it further', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const output = new Writable({ highWaterMark: 16, write: () => {} });
  const reporter = new ConsoleReporter(new MetricRegistry(), { output });

  const first = expect(reporter.report()).rejects.toThrow('not read within 5000 ms');
  await eventually(() => expect(output.writableLength).toBeGreaterThan(0));
  await vi.advanceTimersByTimeAsync(5000);
  await first;

  const held = output.writableLength;
  await expect(reporter.report()).rejects.toThrow('still unread');
  expect(output.writableLength).toBe(held);
});
