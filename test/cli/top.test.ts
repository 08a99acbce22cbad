// `top` in a real terminal, which util-linux's `script` provides.

import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { COMMAND, PATIENTLY, sandbox, serve } from '../support/inspection';
import { run, temporaryFolder } from '../support/processes';
import { LONG_ROUTE, requestRecorder } from '../support/service';

const CSI = '\x1b[';
const HEIGHT = 10;
const GIVE_BACK = `${CSI}?7h${CSI}?25h${CSI}?1049l`;

/** The shell runs `before`, then `top` with `options`, then `after`. */
async function openTop({ options = '', before = '', after = 'echo "exit=$?"; stty -g' } = {}) {
  const { env, inspect } = sandbox();
  const inspection = await inspect();
  const { registry } = inspection;
  for (let id = 10; id < 30; id++) registry.counter(`job.${id}`).inc(id);
  registry.timer('zone\x1b]0;title\x07').update(3, 'milliseconds');

  const session = `stty cols 100 rows ${HEIGHT}; tty; stty -g
    ${before}
    sh -c 'echo "pid=$$"; exec "$NODE" "$COMMAND" top -i 100ms -s name ${options}'
    ${after}`;
  const terminal = spawn('script', ['-qefc', session, '/dev/null'], {
    env: {
      ...process.env,
      ...env,
      NODE: process.execPath,
      COMMAND,
      TERM: 'xterm',
      SHELL: '/bin/sh',
    },
  });
  const closed = once(terminal, 'close');
  onTestFinished(() => (terminal.kill('SIGKILL'), closed.then(() => {})));

  let output = '';
  terminal.stdout.setEncoding('utf8').on('data', (chunk) => (output += chunk));

  /** The lines of the last frame. Each begins by placing the cursor. */
  const lines = () =>
    output
      .slice(output.lastIndexOf(`${CSI}1;1H`))
      .split(/.\[\d+;1H/)
      .slice(1)
      .map(stripVTControlCharacters);
  const shows = (pattern) => expect.poll(() => lines().join('\n'), PATIENTLY).toMatch(pattern);

  await shows(/NAME▲/);
  return {
    ...inspection,
    lines,
    shows,
    output: () => output,
    hangUp: () => terminal.kill('SIGKILL'),
    press: (keys) => terminal.stdin.write(keys),
    pid: Number(/pid=(\d+)/.exec(output)[1]),
    device: output.split('\r\n')[0],
    ended: () => closed.then(() => output),
  };
}

test('top follows the process, and its keys sort, scroll, filter and pause', async () => {
  const { shows, press, registry, lines } = await openTop();
  await shows(/^shop {2}pid \d+ .*\n1-6 of 21 series.*\nNAME.*\njob\.10 +counter +10 /);

  registry.counter('job.10').inc(990);
  await shows(/\njob\.10 +counter +1000 /);

  press(`>${CSI}C`);
  await shows(/VALUE▼.*\njob\.10 .*\njob\.29 /);
  press('r');
  await shows(/VALUE▲.*\nzone\\u001b\]0;title\\u0007 +timer .* 3ms\n/);
  press(`${CSI}6~j`);
  await shows(/\n8-13 of 21 series/);
  press(`${CSI}F`);
  await shows(/\n16-21 of 21 series/);

  press('/job*9q');
  await shows(/\n0 series[^]*Filter: job\*9q_/);
  press('\x7f\r');
  await shows(/2 series match "job\*9", out of 21.*\n.*\njob\.19 .*\njob\.29 [^]*q quit/);

  press(' ');
  await shows(/PAUSED/);
  registry.counter('job.19').inc(100);
  press('?');
  await shows(/KEYS/);
  press('?');
  await shows(/NAME/);
  expect(lines()[3]).toMatch(/^job\.19 +counter +19 /);
  press(' ');
  await shows(/\njob\.19 +counter +119 /);

  press('t');
  await shows(/THREADS at .*\nmain: /);
  press('\x1b');
  await shows(/NAME/);
});

test('top fits itself to a new size, wide characters included', async () => {
  const { shows, lines, device, registry } = await openTop({ options: '-f 注' });
  registry.counter('注'.repeat(60));

  await run('stty', ['-F', device, 'cols', '50', 'rows', '6']);
  const cells = (line) => line.replaceAll('注', '..').length;
  await expect.poll(() => lines().map(cells), PATIENTLY).toEqual(Array(6).fill(50));
  await shows(/\nNAME▲ +VALUE +RATE\/s\n注+…注+ +0 +0\.00\n/);
});

test('top turns to a service, sorts its routes, and cuts no route off at 80 columns', async () => {
  const { shows, press, lines, device, registry } = await openTop();
  await run('stty', ['-F', device, 'cols', '80', 'rows', '14']);
  const record = requestRecorder(registry);
  record('GET /fast 200', 2, 90);
  record('GET /slow 200', 400, 5);
  for (const status of [200, 404, 503, 'aborted', 'timeout']) {
    record(`DELETE ${LONG_ROUTE} ${status}`, 30);
  }

  await shows(/\nrequests .* errors 2% {2}p50 [\d.]+ms {2}p99 \d{3}ms .*\n3 routes *\nROUTE▲/);
  await expect
    .poll(() => lines().map(({ length }) => length), PATIENTLY)
    .toEqual(Array(14).fill(80));
  const firstColumn = () =>
    lines()
      .map((line) => line.trim().split(/ {2}/)[0])
      .join('');
  expect(firstColumn()).toContain(LONG_ROUTE);
  expect(lines().join()).toMatch(/200:1.*404:1.*503:1.*aborted:1.*timeout:1/);

  press('>>');
  await shows(/ERRORS▼.*\nDELETE.* 40% /);
  press('>>');
  await shows(/P99▼.*\nGET \/slow/);

  press('\t/status=timeout\r');
  await shows(/1 series match/);
  expect(firstColumn()).toContain(`route=${LONG_ROUTE},`);
  expect(firstColumn()).toContain('status=timeout}');

  press(`/\x15http\r${CSI}F`);
  await shows(/-7 of 7 series[^]*\/slow,[^]*200}/);
});

test('top shows bytes as bytes', async () => {
  const { shows, registry } = await openTop({ options: '-f size' });
  registry.gauge('size.a', undefined, { unit: 'bytes' }).setValue(3 * 2 ** 30);
  registry.histogram('size.bytes').update(1536);
  await shows(/\nsize\.a +gauge +3GiB .*\nsize\.bytes +histogram +1 .* 1\.5KiB\n/);
});

test('top keeps the last reading when the process goes, and says so', async () => {
  const { shows, close } = await openTop();
  await close();
  await shows(/STALE: Process \d+ cannot be reached[^]*job\.10/);
});

test.each([
  ['q', 0, ({ press }) => press('q')],
  ['Ctrl-C', 130, ({ press }) => press('\x03')],
  ['SIGTERM', 143, ({ pid }) => process.kill(pid, 'SIGTERM')],
])('after %s the terminal is as it was', async (_, code, end) => {
  const top = await openTop();
  end(top);

  const output = await top.ended();
  const [, modes] = output.split('\r\n');
  const ending = `${GIVE_BACK}exit=${code}\r\n${modes}\r\n`;
  expect(output.slice(-ending.length)).toBe(ending);
});

test('Ctrl-Z gives the shell its terminal, and after fg top goes on', async () => {
  const after = 'echo "stopped=$?"; stty -g; read line; fg; echo "exit=$?"';
  const { press, output, shows, registry, ended } = await openTop({ before: 'set -m', after });
  const [, modes] = output().split('\r\n');

  press('\x1a');
  await expect.poll(output, PATIENTLY).toContain(`stopped=148\r\n${modes}\r\n`);
  expect(output().split(GIVE_BACK)).toHaveLength(2);

  registry.counter('job.10').inc(990);
  press('\n');
  await shows(/\njob\.10 +counter +1000 /);

  // Only in raw mode does a key arrive without Enter.
  press('q');
  expect(await ended()).toContain(`${GIVE_BACK}exit=0`);
});

test('top ends by SIGHUP when its terminal has gone', async () => {
  const file = join(temporaryFolder(), 'status');
  const { hangUp } = await openTop({ before: 'trap : HUP', after: `echo $? > '${file}'` });

  hangUp();
  await expect.poll(() => readFileSync(file, 'utf8'), PATIENTLY).toBe('129\n');
});

test('a large process is scrolled, sorted and filtered a screenful at a time', async () => {
  const { shows, press, registry } = await openTop();
  const family = registry.counterFamily('many', ['id']);
  for (let id = 1000; id < 4000; id++) family.with({ id }).inc(id);
  await shows(/\n1-6 of 3021 series/);

  press(`${CSI}F`);
  await shows(/\n3016-3021 of 3021 series[^]*\nmany\{id=3999\} .* 0\.00 .*\nzone.* 3ms\n/);
  press(' >>');
  await shows(/PAUSED.*\n.*VALUE▼.*\nmany\{id=3999\} .*\nmany\{id=3998\} /);
  press('/id=200\r');
  await shows(/10 series match "id=200", out of 3021.*\n.*\nmany\{id=2009\} /);
});

test('the dependencies stand below the routes, and d shows them alone', async () => {
  const { shows, press, registry } = await openTop();
  requestRecorder(registry)('GET /a 200', 2);
  for (const host of ['a.example', 'b.example', 'c.example']) {
    registry.timer('http.client.requests', { tags: { host, status: 200 } }).update(200, 'ms');
  }

  await shows(/\nGET \/a [^]*\nDEPENDENCY \(d for all 3\).*\na\.example .* 200:1/);
  press('d');
  await shows(/\n3 dependencies.*\nDEPENDENCY.*\na\.example.*\nb\.example.*\nc\.example/);
});

test('a reading that does not come is called late', async () => {
  let isHanging = false;
  const address = await serve({ '/metrics': (response) => isHanging || response.end('jobs 1\n') });
  const { shows } = await openTop({ options: address });

  isHanging = true;
  await shows(/LATE: no answer for \ds/);
});
