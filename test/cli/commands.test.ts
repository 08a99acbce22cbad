import { once } from 'node:events';
import { chmodSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { MetricRegistry, ManualClock, SharedMetricRegistries } from 'shardmeter';
import { startAdminServer } from 'shardmeter/admin';
import { Result } from 'shardmeter/health';
import { describe, expect, onTestFinished, test } from 'vitest';
import manifest from '../../package.json';
import { cellsOf, COMMAND, PATIENTLY, sandbox } from '../support/inspection';
import { run, temporaryFolder } from '../support/processes';

const failure = (message) => ({ code: 2, stdout: '', stderr: expect.stringContaining(message) });

async function shop() {
  const box = sandbox();
  const opened = await box.inspect();
  opened.registry.counter('jobs').inc(7);
  opened.registry.gauge('version').setValue('1.4');
  opened.registry.histogram('bytes').update(512);
  opened.registry.timer('http', { tags: { route: '/a' } }).update(1500, 'microseconds');
  return { ...box, ...opened };
}

async function adminServer(options) {
  const admin = await startAdminServer({ port: 0, ...options });
  onTestFinished(() => admin.close());
  return admin.url;
}

test('--help names every command, and --version works through a link', async () => {
  const { shardmeter, env } = sandbox();
  const { code, stdout } = await shardmeter('top', '--help');
  expect(code).toBe(0);
  for (const name of ['list', 'top', 'snapshot', 'health', 'threads', 'get', 'set', 'report']) {
    expect(stdout).toContain(`\n  ${name} `);
  }

  const link = join(temporaryFolder(), 'shardmeter');
  symlinkSync(COMMAND, link);
  expect((await run(link, ['--version'], { env })).stdout).toBe(`${manifest.version}\n`);
});

test.each([
  ['tpo', '"tpo" is not a command. They are list, top'],
  ['top --colour', "Unknown option '--colour'. See shardmeter --help"],
  ['top --json', '--json is not an option of top'],
  ['top -i 2', '--interval must be from 100ms to 1h, with its unit'],
  ['top -n 0', '--count must be a whole number'],
  ['snapshot --sort rate', '--sort must be one of name, kind, value, m1'],
  ['set shop a', 'Usage: shardmeter set <process> <control> <value>'],
  ['snapshot', 'No process is open to inspection in'],
  ['snapshot ftp://127.0.0.1', 'URL looks like'],
])('shardmeter %s says what is wrong', async (line, message) => {
  expect(await sandbox().shardmeter(...line.split(' '))).toEqual(failure(message));
});

describe('processes', () => {
  test('are listed, and chosen by id or name', async () => {
    const { shardmeter, json, inspect } = await shop();
    (await inspect('mail')).registry.counter('letters');

    const listed = cellsOf((await shardmeter()).stdout).map((cells) => cells.slice(0, 2));
    const second = `${process.pid}-2`;
    expect(listed).toEqual([
      ['ID', 'NAME'],
      [`${process.pid}`, 'shop'],
      [second, 'mail'],
    ]);

    expect(await json('snapshot', `${process.pid}`)).toHaveProperty('counters.jobs');
    expect(await json('snapshot', 'mail')).toHaveProperty('counters.letters');
    expect(await shardmeter('snapshot')).toEqual(
      failure(`its id: ${process.pid} (shop), ${second}`),
    );
    expect(await shardmeter('snapshot', 'shp')).toEqual(failure('No process is "shp"'));
  });

  test('that are suspended are listed as silent, and killed ones not at all', async () => {
    const { shardmeter, json, launch } = sandbox();
    const { child, kill } = await launch('-e', `console.log('up'); process.stdin.resume()`);
    await expect.poll(() => json('list'), PATIENTLY).toMatchObject([{ name: 'node' }]);

    child.kill('SIGSTOP');
    expect((await shardmeter('--timeout', '100ms')).stdout).toContain('(no answer)');
    expect(await shardmeter('health', '--timeout=100ms')).toEqual(failure('not answer in 100 ms'));

    await kill();
    expect(await json('list')).toEqual([]);
  });

  test('are not looked for in a directory that others can write', async () => {
    const { shardmeter, directory } = await shop();
    chmodSync(directory, 0o777);
    expect(await shardmeter('snapshot')).toEqual(failure('is open to other users'));
  });
});

describe('snapshot', () => {
  test('prints a table', async () => {
    const { stdout } = await (await shop()).shardmeter('snapshot');
    expect(cellsOf(stdout)).toEqual([
      ['NAME', 'KIND', 'VALUE', 'M1/s', 'MEAN', 'P50', 'P95', 'P99', 'MAX'],
      ['bytes', 'histogram', '1', '-', ...Array(5).fill('512')],
      [
        'http{route=/a}',
        'timer',
        '1',
        expect.stringMatching(/^0\.\d\d$/),
        ...Array(5).fill('1.5ms'),
      ],
      ['jobs', 'counter', '7', ...Array(6).fill('-')],
      ['version', 'gauge', '1.4', ...Array(6).fill('-')],
    ]);
  });

  test.each([
    [['--sort', 'value'], 'jobs bytes http version'],
    [['--sort', 'P99', '--reverse'], 'http bytes jobs version'],
    [['--filter', 'S', '-r'], 'version jobs bytes'],
    [['--filter', 'route H*P'], 'http'],
  ])('with %j has the rows %s', async (options, names) => {
    const { stdout } = await (await shop()).shardmeter('snapshot', ...options);
    expect(stdout.match(/^[a-z]+/gm).join(' ')).toBe(names);
  });

  test('prints JSON, filtered too', async () => {
    const metrics = await (await shop()).json('snapshot', '-f', 'http');
    expect(metrics.counters).toEqual({});
    expect(metrics.timers['http{route=/a}']).toMatchObject({ p99: 1.5, tags: { route: '/a' } });
  });

  test('reads a shared registry by name, and makes none', async () => {
    const { json, shardmeter } = await shop();
    SharedMetricRegistries.getOrCreate('billing').counter('invoices').inc();
    onTestFinished(() => SharedMetricRegistries.clear());

    expect(await json('snapshot', '--registry', 'billing')).toHaveProperty('counters.invoices');
    expect(await shardmeter('snapshot', '--registry', 'x')).toEqual(failure('has "billing"'));
    expect(SharedMetricRegistries.names()).toEqual(['billing']);
  });
});

test('health exits with 0 if all is well, 1 if not, and 2 if there is no check', async () => {
  const { shardmeter, json, healthChecks } = await shop();
  expect(await shardmeter('health')).toEqual(failure('has no health checks'));

  healthChecks.register('cache', () => true);
  expect((await shardmeter('health')).code).toBe(0);

  healthChecks.register('db', () => Result.unhealthy('No route'));
  const { code, stdout } = await shardmeter('health');
  expect(code).toBe(1);
  expect(stdout).toMatch(/\ncache +healthy .*\ndb +UNHEALTHY .* No route\n$/);
  expect((await json('health')).db).toMatchObject({ healthy: false, message: 'No route' });
});

test('no name, tag, value or message sends a control code, and JSON keeps them all', async () => {
  const evil = 'a\x1b[2J\x07\r\n\x7f\x9b\x85\u202e\u2066\u061c\u2028z';
  const { shardmeter, json, inspect } = sandbox();
  const { registry, healthChecks } = await inspect(evil);
  registry.gauge(evil, undefined, { tags: { [evil]: evil } }).setValue(evil);
  healthChecks.register(evil, () => Result.unhealthy(evil));

  const lines = ['list', 'snapshot', 'health'].flatMap((name) => [[name], [name, '--json']]);
  for (const args of [...lines, ['top', '-n1', '-i100ms'], ['top', 'x'], ['get', evil, evil]]) {
    const { stdout, stderr } = await shardmeter(...args);
    expect(stdout + stderr, args[0]).toMatch(/^[ -~\n]+$/);
    expect(stdout + stderr).toContain('\\u009b\\u0085\\u202e');
  }
  expect(Object.values((await json('snapshot')).gauges)).toEqual([
    { value: evil, tags: { [evil]: evil } },
  ]);
});

describe('in a pipe', () => {
  test('top prints plain tables, with the rate of what changes', async () => {
    const { shardmeter, registry } = await shop();
    const ticking = setInterval(() => registry.counter('ticks').inc(), 5);
    onTestFinished(() => clearInterval(ticking));

    const { code, stdout } = await shardmeter('top', '-n', '2', '-i', '300ms');
    const tables = stdout.trimEnd().split('\n\n').map(cellsOf);
    expect([code, tables.length]).toEqual([0, 2]);

    const [heading, titles, fastest, ...others] = tables[1];
    expect(heading).toContain(`pid ${process.pid}`);
    expect([titles[3], fastest[0]]).toEqual(['RATE/s', 'ticks']);
    expect(Number(fastest[3])).toBeGreaterThan(0);
    expect(others.map((cells) => cells[3])).toEqual(['0.00', '0.00', '0.00', '-']);
  });

  test.each(['snapshot', 'top -i 100ms'])('%s ends quietly when its reader does', async (line) => {
    const { env, registry } = await shop();
    const family = registry.counterFamily('many', ['id']);
    for (let id = 0; id < 5000; id++) family.with({ id: `${id}` }).inc();

    const pipeline = `{ "$0" ${line}; echo "exit $?" >&2; } | head -n 1`;
    expect((await run('sh', ['-c', pipeline, COMMAND], { env })).stderr).toBe('exit 0\n');
  });
});

describe("an admin server's URL", () => {
  test('gives metrics in the same units, whatever its own, and health', async () => {
    const { shardmeter, healthChecks } = await shop();
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    for (let call = 0; call < 10; call++) registry.timer('db').update(2, 'seconds');
    clock.advance(5001, 'milliseconds');
    healthChecks.register('db', () => false);

    const units = { rateUnit: 'minutes', durationUnit: 'microseconds' };
    const url = await adminServer({ registry, healthChecks, basePath: '/admin', ...units });
    const [, row] = cellsOf((await shardmeter('snapshot', `${url}/`)).stdout);
    expect(row).toEqual(['db', 'timer', '10', '2.00', ...Array(5).fill('2s')]);

    expect((await shardmeter('top', url, '-n1', '-i100ms')).stdout).toContain(url);
    expect((await shardmeter('health', url)).code).toBe(1);
  });

  test('takes its token from the environment, and never shows it', async () => {
    const url = await adminServer({ token: 'hunter2' });
    const { env } = sandbox();
    const threads = (token, target = url) =>
      run(COMMAND, ['threads', target], { env: { ...env, SHARDMETER_TOKEN: token } });

    expect((await threads('hunter2')).stdout).toMatch(/^main: /);
    const withPassword = url.replace('//', '//me:hunter2@');
    for (const args of [[''], ['hunter3'], ['hunter 2'], ['', withPassword]]) {
      const result = await threads(...args);
      expect(result).toEqual(failure('SHARDMETER_TOKEN'));
      expect(result.stderr).not.toContain('hunter');
    }
  });

  test.each([false, true])('has nothing writable, with thread %s', async (thread) => {
    const url = await adminServer({ thread });
    expect(await sandbox().shardmeter('set', url, 'a', '1')).toEqual(
      failure('nothing is writable'),
    );

    const response = await fetch(`${url}/controls/set?name=a&value=1`, { method: 'POST' });
    expect([response.status, await response.text()]).toEqual([404, 'There is no such route\n']);
  });

  test.each([
    ['a page', (response) => response.end('<html>'), 'did not answer /metrics as shardmeter does'],
    ['other JSON', (response) => response.end('{"gauges":[]}'), 'as shardmeter does'],
    ['a redirect', (response) => response.writeHead(302, { Location: '/' }).end(), '302: Found'],
    ['half an answer', (response) => response.write('{', () => response.destroy()), 'be reached'],
  ])('that gives %s is an error of one line', async (_, serve, message) => {
    const server = createServer((_, response) => serve(response)).listen(0, '127.0.0.1');
    onTestFinished(() => void server.close());
    await once(server, 'listening');

    const url = `http://127.0.0.1:${server.address().port}`;
    const result = await sandbox().shardmeter('snapshot', url);
    expect(result).toEqual(failure(message));
    expect(result.stderr).toMatch(/^shardmeter: .*\n$/);
  });
});
