import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { startRun } from 'shardmeter/harness';
import { expect, test } from 'vitest';
import { cellsOf, COMMAND } from '../support/inspection';
import { run, temporaryFolder } from '../support/processes';
import { manualRegistry } from '../support/runs';

/** Each file is a run of ten seconds, in which each timer saw 100 times its milliseconds. */
function withFiles(files = {}) {
  const cwd = temporaryFolder();
  const tables = {};

  for (const [file, timers] of Object.entries(files)) {
    const { registry, tick } = manualRegistry();
    const measuring = startRun(registry);
    for (const [name, millis] of Object.entries(timers)) {
      for (let call = 0; call < 100; call++) registry.timer(name).update(millis, 'ms');
    }
    tick(10);

    tables[file] = measuring.stop().toTable();
    writeFileSync(join(cwd, file), measuring.stop().snapshot.serialize());
  }
  const report = (line) => run(process.execPath, [COMMAND, 'report', ...line.split(' ')], { cwd });
  return { cwd, tables, report };
}

test("one file gives its run's table, or its JSON", async () => {
  const { report, tables } = withFiles({ a: { get: 10, put: 2000 } });
  expect(await report('a')).toEqual({ code: 0, stdout: `${tables.a}\n`, stderr: '' });
  expect(JSON.parse((await report('a --json -f put')).stdout)).toMatchObject([
    { name: 'put', count: 100, rate: 10, p99: 2e9 },
  ]);
});

test("a plain snapshot's table covers what its window has forgotten", async () => {
  const { cwd, report } = withFiles();
  const { registry, tick } = manualRegistry();
  registry.timer('rtt').update(5, 's');
  tick(600);
  registry.timer('rtt').update(10, 'ms');
  writeFileSync(join(cwd, 'plain'), registry.snapshot().serialize());

  expect(cellsOf((await report('plain')).stdout)[1].at(-1)).toMatch(/^(4\.9\d|5|5\.0\d)s$/);
});

test('two files stand side by side, with their changes', async () => {
  const { report } = withFiles({ a: { get: 10, old: 1 }, b: { get: 12.5, recent: 1 } });
  const { code, stdout } = await report('a b');
  const rows = cellsOf(stdout);

  expect(code).toBe(0);
  expect(rows[0]).toEqual(['name', 'a', 'b', 'change']);
  expect(rows).toContainEqual(['get', 'count', '100', '100', 'no change']);
  expect(rows).toContainEqual(['', 'p99', '10ms', '12.5ms', '+25%']);
  expect(rows).toContainEqual(['old', 'count', '100', '-', '-']);
  expect(rows).toContainEqual(['recent', 'count', '-', '100', '-']);

  const changes = JSON.parse((await report('b a --json')).stdout);
  expect(changes).toContainEqual({
    name: 'get',
    statistic: 'max',
    before: 12.5e6,
    after: 10e6,
    change: -0.2,
  });
});

test.each([
  [12, '--fail-above p99=10%', 1],
  [11, '--fail-above p99=10%', 0],
  [5, '--fail-above p99=0%', 0],
  [10.1, '--fail-above p99=0%', 0],
  [10.2, '--fail-above p99=0%', 1],
  [12, '--fail-above p50=50% --fail-above count=0%,P99.5=19.5%', 1],
  [12, '--fail-above mean=10% --filter steady', 0],
])('from 10 ms to %d ms, %s exits with %i', async (millis, options, expected) => {
  const { report } = withFiles({ a: { get: 10, steady: 1 }, b: { get: millis, steady: 1 } });
  const { code, stderr } = await report(`a b ${options}`);

  expect(code).toBe(expected);
  expect(stderr).toMatch(
    expected ? /^get: p[\d.]+ rose from 10ms to .*, which is more than .*%\n$/ : /^$/,
  );
});

test.each([
  ['cut', 'cut: This snapshot cannot be read: it is damaged'],
  ['a flipped', 'flipped: This snapshot cannot be read: it is damaged, as its checksum shows'],
  ['text', 'text: This snapshot cannot be read: it does not begin as'],
  ['absent', 'absent: ENOENT'],
  ['a --fail-above p99=10%', 'compares two files'],
  ['a a --fail-above p99=10', '--fail-above must be a rise'],
  ['a other --fail-above p99=10%', 'no series has p99 in both files'],
  ['a a a', 'Usage: shardmeter report <file> [file]'],
])('report %s says what is wrong', async (line, message) => {
  const { cwd, report } = withFiles({ a: { get: 10 }, other: { put: 10 } });
  const bytes = readFileSync(join(cwd, 'a'));
  writeFileSync(join(cwd, 'cut'), bytes.subarray(0, -5));
  writeFileSync(join(cwd, 'flipped'), bytes.with(40, ~bytes[40]));
  writeFileSync(join(cwd, 'text'), 'count 100\n');

  expect(await report(line)).toEqual({
    code: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
