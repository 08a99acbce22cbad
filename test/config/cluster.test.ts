import { fork } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { configure } from 'shardmeter/config';
import { expect, onTestFinished, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';

test('with one file in every process, the primary alone serves and reports all their totals', async () => {
  const folder = temporaryFolder();
  const file = join(folder, 'metrics.properties');
  const lines = [
    'cluster.period = 1m',
    'cluster.timeout = 30 Seconds',
    `cluster.directory = ${folder}`,
    'admin.port = 0',
    'reporters.console.period = 1h',
  ];
  writeFileSync(file, lines.join('\n'));

  const program = join(PROJECT, 'test/fixtures/configured-cluster.js');
  const { code, stdout, stderr } = await run(process.execPath, [program, file]);

  expect(code, stderr).toBe(0);
  expect(stdout).toContain('{"admins":0,"reporters":0,"scraped":1010}');
  expect(stdout.match(/count = \d+/g)).toEqual(['count = 1010']);
});

test('in a group every process serves the totals, the leader reports them, and StatsD gets each share', async () => {
  let sent = 0;
  const statsd = createSocket('udp4').on('message', (bytes) => {
    sent += Number(/^jobs\S*:(\d+)\|c/m.exec(String(bytes))?.[1] ?? 0);
  });
  await once(statsd.bind(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void statsd.close());

  const folder = temporaryFolder();
  const file = join(folder, 'metrics.properties');
  const lines = [
    'cluster.group = shop',
    'cluster.period = 1m',
    'cluster.timeout = 30s',
    `cluster.directory = ${folder}`,
    'admin.port = 0',
    'reporters.console.period = 50ms',
    'reporters.statsd.period = 50ms',
    'reporters.statsd.host = 127.0.0.1',
    `reporters.statsd.port = ${statsd.address().port}`,
  ];
  writeFileSync(file, lines.join('\n'));

  const start = async () => {
    const child = fork(join(PROJECT, 'test/fixtures/configured-group.js'), [file], {
      silent: true,
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    const one = { child, printed: '', url: '' };
    child.stdout.on('data', (text) => (one.printed += text));
    [one.url] = await once(child, 'message');
    return one;
  };
  const eventually = (read) => expect.poll(read, { timeout: 40_000 });
  const [first, second] = [await start(), await start()];

  const { counters } = await (await fetch(`${second.url}/metrics`)).json();
  expect(counters.jobs.count).toBe(2);
  await eventually(() => first.printed).toContain('count = 2');
  await eventually(() => sent).toBe(2);
  expect(second.printed).toBe('');

  first.child.kill('SIGKILL');
  await eventually(() => second.printed).toContain('count = 2');
  second.child.send('stop');
  expect(await once(second.child, 'exit')).toEqual([0, null]);
  expect(sent).toBe(2);
});

test('a wrong key of the cluster names the nearest valid one', async () => {
  await expect(configure({ cluster: { inFligt: ['jobs'] } })).rejects.toThrow(
    /cluster\.inFligt.*inFlight/,
  );
});
