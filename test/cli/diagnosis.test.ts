// The commands stalls and profile, and the routes behind them.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { startAdmin } from '../support/admin';
import { cellsOf, PATIENTLY, sandbox, serve } from '../support/inspection';
import { temporaryFolder } from '../support/processes';

const program = (source) => ['--input-type=module', '-e', source];

describe('stalls', () => {
  it('groups them by stack, and puts first the one in which the main thread is stuck', async () => {
    const { launch, shardmeter, json } = sandbox();
    await launch(
      ...program(`
        import { watchStalls } from 'shardmeter/inspect';
        import { spinner, stallOf, warmUp } from './test/support/stalling.js';
        const watch = watchStalls();
        await warmUp(watch);
        for (const [name, millis] of [['twice', 300], ['once', 350], ['twice', 300]]) {
          await stallOf(watch, () => spinner(name)(millis));
        }
        console.log('stuck');
        (function deadlock() { Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); })();`),
    );

    const printed = async () => (await shardmeter('stalls')).stdout;
    await expect
      .poll(printed, PATIENTLY)
      .toMatch(
        /^deadlock in main: stalls 1 .* STILL GOING ON\n {4}at Atomics.wait\n {4}at deadlock/,
      );

    const { groups, stalls } = await json('stalls');
    expect(groups.find((group) => group.function === 'twice')).toMatchObject({ count: 2 });
    expect(groups.find((group) => group.function === 'once')).toMatchObject({ count: 1 });
    const totals = groups.slice(1).map(({ total }) => total);
    expect(totals).toEqual(totals.toSorted((a, b) => b - a));
    expect(stalls.at(-1)).toMatchObject({ thread: 0, ongoing: true });
  });

  it('says how to watch a process that is not watched', async () => {
    const { inspect, shardmeter } = sandbox();
    await inspect();
    expect(await shardmeter('stalls')).toMatchObject({
      code: 2,
      stderr: expect.stringContaining('does not watch stalls. Call watchStalls()'),
    });
  });

  it('is guarded as /threads is, and leaves its path to a route that was moved there', async () => {
    const { get } = await startAdmin({ token: 'secret', thread: true });
    expect((await get('/stalls')).status).toBe(401);
    expect((await get('/stalls', { Authorization: 'Bearer secret' })).json()).toEqual({
      watching: false,
      groups: [],
      stalls: [],
    });

    const moved = await startAdmin({ paths: { ping: '/stalls' } });
    expect((await moved.get('/stalls')).text).toBe('pong\n');
  });
});

describe('profile', () => {
  it("names a worker's hottest function, and the main thread's greediest", async () => {
    const { launch, shardmeter, json } = sandbox();
    await launch(
      ...program(`
        import { Worker } from 'node:worker_threads';
        // Each function is new, so that V8 has not optimised its loop before the profile begins.
        const burn = '(function burn() { for (let turn = 0; turn < 2e7; turn++); })() //# sourceURL=burn.js';
        const source = 'let n = 0; setInterval(() => eval(++n + ";' + burn + '"), 20)';
        const worker = new Worker(source, { eval: true, execArgv: [], name: 'burner' });
        setInterval(function hoard() { globalThis.kept = new Array(1e5).fill(0.5); }, 20);
        worker.once('online', () => console.log('ready'));`),
    );
    const { threadId } = (await json('threads')).find(({ name }) => name === 'burner');

    const cpu = await shardmeter('profile', '--seconds=0.5', `--thread=${threadId}`);
    expect(cpu.stderr).toBe(`Profiling worker ${threadId} for 0.5s\n`);
    expect(cpu.stdout).toMatch(
      /^CPU of worker \d+ over 0.5s: busy .*\n *SELF .*\n.* burn +burn\.js:1/,
    );

    const out = join(temporaryFolder(), 'main.heapprofile');
    const heap = await json('profile', '--seconds=0.5', '--heap', `--out=${out}`);
    expect(heap.find(({ name }) => name === 'hoard').total).toBeGreaterThan(1e6);
    expect(JSON.parse(readFileSync(out, 'utf8')).head.callFrame.functionName).toBe('(root)');

    expect((await shardmeter('profile', '--thread=999')).stderr).toContain(
      'a live thread, not 999',
    );
  });

  it('adds up a function over its callers, counts recursion once, and leaves out idle time', async () => {
    const node = (id, functionName, children = []) => {
      const url = /^\w/.test(functionName) ? 'file:///app.js' : '';
      return { id, children, callFrame: { functionName, url, lineNumber: 6, columnNumber: 0 } };
    };
    const profile = {
      nodes: [
        node(1, '(root)', [2, 3, 6]),
        node(2, '(idle)'),
        node(3, 'walk', [4]),
        node(4, 'walk', [5]),
        node(5, 'hash\x1b[2J'),
        node(6, 'hash\x1b[2J'),
      ],
      samples: [2, 2, 3, 4, 5, 6],
      timeDeltas: [7, 900e3, 10e3, 20e3, 30e3, 40e3],
    };
    const address = await serve({
      '/pprof?format=cpuprofile&seconds=1&thread=0': (response) =>
        response.end(JSON.stringify(profile)),
      '/pprof?format=heapprofile&seconds=1&thread=0': (response) => response.end('{}'),
    });

    const { shardmeter } = sandbox();
    const { stdout } = await shardmeter('profile', address, '--seconds=1');
    expect(cellsOf(stdout)).toEqual([
      ['CPU of main over 1s: busy 100ms (10%)'],
      ['SELF', 'SHARE', 'TOTAL', 'FUNCTION', 'LOCATION'],
      ['70ms', '70%', '70ms', 'hash\\u001b[2J', '/app.js:7'],
      ['30ms', '30%', '60ms', 'walk', '/app.js:7'],
    ]);

    const { stderr } = await shardmeter('profile', address, '--seconds=1', '--heap');
    expect(stderr).toContain('did not answer /pprof as shardmeter does');
  });

  it.each([
    ['--seconds=61', '--seconds must be above 0 and at most 60'],
    ['--thread=main', "--thread must be a worker's number"],
    ['--out=no/such/folder.html', 'no/such/folder.html cannot be written'],
  ])('refuses %s before it asks', async (option, message) => {
    const { code, stderr } = await sandbox().shardmeter('profile', await serve({}), option);
    expect([code, stderr]).toEqual([2, expect.stringContaining(message)]);
  });
});

it('threads says that workers cannot be reached while the main thread is in native code', async () => {
  const { launch, shardmeter } = sandbox();
  const { child } = await launch(
    ...program(`
      import { execSync } from 'node:child_process';
      import { Worker } from 'node:worker_threads';
      const source = 'require("shardmeter"); require("worker_threads").parentPort.on("message", () => {}).postMessage(0)';
      const worker = new Worker(source, { eval: true, execArgv: [], name: 'resize' });
      worker.once('message', () => console.log('ready'));
      process.on('SIGUSR2', () => execSync('cat', { stdio: ['inherit', 'ignore', 'ignore'] }));`),
  );
  const printed = async () => (await shardmeter('threads')).stdout;
  await expect.poll(printed, PATIENTLY).toContain('(resize): ');

  child.kill('SIGUSR2');
  await expect
    .poll(printed, PATIENTLY)
    .toMatch(/^main: unresponsive.*\nworker \d+ \(resize\): cannot be reached while the main/);
  child.stdin.end();
});
