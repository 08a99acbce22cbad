import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { buildSync } from 'esbuild';
import { watchStalls } from 'shardmeter/inspect';
import { afterAll, describe, expect, it } from 'vitest';
import { PROJECT, runScript } from '../support/processes';
import { pause } from '../support/stalling.js';

const PRELUDE = `
  import { Worker } from 'node:worker_threads';
  import { metrics } from 'shardmeter';
  import { watchStalls } from 'shardmeter/inspect';
  import { renderPrometheus } from 'shardmeter/prometheus';
  import { pause, spinner, stallOf, until, warmUp } from './test/support/stalling.js';
  const print = (value) => console.log(JSON.stringify(value));
  const startWorker = (source) =>
    new Worker('require("shardmeter");' + source, { eval: true, execArgv: [] });`;

/** Each program runs by itself, so that the test runner's own work is no stall of its. */
async function printedBy(source, flags = []) {
  const { code, stdout, stderr } = await runScript(PRELUDE + source, { flags });
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

const namesOf = ({ stack }) => stack.map((frame) => frame.function);

const folder = mkdtempSync(join(tmpdir(), 'shardmeter-'));
afterAll(() => rmSync(folder, { recursive: true }));

describe.concurrent('watchStalls', () => {
  it('records a stall once, with its length and stack, though two watches see it', async () => {
    const { stalls, heard, text } = await printedBy(`
      const heard = [];
      const watch = watchStalls({ onStall: (stall) => heard.push(stall) });
      watchStalls();
      await warmUp(watch);

      const stalls = [];
      for (const name of ['first', 'second', 'third']) {
        stalls.push(await stallOf(watch, () => spinner(name)(300)));
      }
      await pause(100);
      print({ stalls, heard, text: String(await renderPrometheus(metrics)) });`);

    for (const [index, name] of ['first', 'second', 'third'].entries()) {
      const stall = { ...stalls[index], millis: undefined };
      expect(stall.stack[0]).toMatchObject({ function: name, url: `/srv/app/${name}.js`, line: 5 });
      expect(heard).toContainEqual(stall);
      expect(text).toContain(
        `nodejs_eventloop_stalls_seconds_count{function="${name}",thread="0"} 1\n`,
      );
    }

    // On a busy machine the loop may really stand still for longer than the function ran.
    const errors = stalls.map(({ duration, millis }) => Math.abs(duration - millis));
    expect(Math.min(...errors)).toBeLessThan(25);
  });

  it('names the caller of native code where it is known, and never what ran next', async () => {
    const stalls = await printedBy(
      `
      import { execSync } from 'node:child_process';
      const text = JSON.stringify(Array.from({ length: 2e5 }, (_, id) => ({ id, name: 'n' + id })));
      const bystander = spinner('bystander');
      const watch = watchStalls({ threshold: '20ms' });
      await warmUp(watch);
      await pause(100);

      let kept;
      const blocks = {
        shell: () => execSync('sleep 0.3'),
        match: () => /(a+)+b/.test('a'.repeat(23)),
        parse: () => (kept = JSON.parse('[' + text + ',' + text + ']')),
        collect: () => gc(),
      };
      const stalls = {};
      for (const [name, block] of Object.entries(blocks)) {
        stalls[name] = await stallOf(watch, () => (block(), bystander(3)));
      }
      print(stalls);`,
      ['--expose-gc', '--single-threaded-gc'],
    );

    expect(namesOf(stalls.shell).join()).toMatch(/^(spawnSync,)*execSync,shell,/);
    expect(namesOf(stalls.match).slice(0, 2)).toEqual(['RegExp.test', 'match']);
    expect(Object.values(stalls).flatMap(namesOf)).not.toContain('bystander');
  });

  it("shows a worker's endless stall while it lasts, and records it when the worker is ended", async () => {
    const { during, after } = await printedBy(`
      const watch = watchStalls({ workerStacks: true });
      const worker = startWorker('setTimeout(function forever() { for (;;); })');
      const ofWorker = () => watch.recent().filter(({ thread, duration }) => thread && duration > 1500);
      await until(() => ofWorker().length > 0);

      const during = ofWorker();
      await pause(600);
      await worker.terminate();
      await until(() => !ofWorker()[0].ongoing);
      print({ during, after: ofWorker() });`);

    expect(during).toMatchObject([{ ongoing: true }]);
    expect(namesOf(during[0])[0]).toBe('forever');
    expect(after.map((stall) => namesOf(stall)[0])).toEqual(['forever']);
    expect(after[0].duration).toBeGreaterThan(during[0].duration);
  });

  it("records a pool's long task with no stack, and not its waiting or a terminated worker", async () => {
    const task = join(folder, 'task.cjs');
    writeFileSync(
      task,
      `require(${JSON.stringify(join(PROJECT, 'dist/esm/index.js'))});
      module.exports = (millis) => { for (const end = Date.now() + millis; Date.now() < end; ); };`,
    );

    const stalls = await printedBy(`
      import { once } from 'node:events';
      import { Piscina } from 'piscina';
      const watch = watchStalls({ threshold: '400ms' });
      const pool = new Piscina({ filename: ${JSON.stringify(task)}, maxThreads: 1, execArgv: [] });
      const idler = startWorker('require("worker_threads").parentPort.on("message", () => {}).postMessage(0)');
      await Promise.all([pool.run(0), once(idler, 'message')]);

      const since = Date.now();
      await idler.terminate();
      await pause(1200);
      await pool.run(500);
      const stalls = () => watch.recent().filter(({ thread, startedAt }) => thread && startedAt > since - 100);
      await until(() => stalls().length > 0);
      print(stalls());
      await pool.destroy();`);

    expect(stalls).toMatchObject([{ stack: [] }]);
    expect(stalls[0].duration).toBeLessThan(1200);
  });

  it('takes no suspension of a busy process for a stall', async ({ onTestFinished }) => {
    const source = `${PRELUDE}
      const watch = watchStalls();
      await warmUp(watch);
      const spin = spinner('work');
      setInterval(() => spin(20), 1);
      process.stdin.on('data', () => setTimeout(() => print(watch.recent()), 200));
      print('ready');`;
    const child = spawn(process.execPath, ['--input-type=module', '-e', source], { cwd: PROJECT });
    onTestFinished(() => void child.kill('SIGKILL'));
    const lines = createInterface(child.stdout);
    await once(lines, 'line');

    child.kill('SIGSTOP');
    await pause(1200);
    child.kill('SIGCONT');
    child.stdin.write('\n');

    const [line] = await once(lines, 'line');
    expect(JSON.parse(line).filter(({ duration }) => duration > 800)).toEqual([]);
  });

  it('takes no wait that a signal ends for a stall', async () => {
    const stalls = await printedBy(`
      import { spawn } from 'node:child_process';
      import { once } from 'node:events';
      const watch = watchStalls({ threshold: '250ms' });
      await warmUp(watch, 400);

      const child = spawn('sh', ['-c', 'for n in 1 2 3 4; do sleep 0.37; kill -USR2 $PPID; done']);
      process.on('SIGUSR2', () => {});
      const since = Date.now();
      await once(child, 'exit');
      await pause(200);
      print(watch.recent().filter(({ startedAt }) => startedAt > since));`);
    expect(stalls).toEqual([]);
  });

  it('follows source maps', async () => {
    const [source, outfile] = [join(folder, 'cart.ts'), join(folder, 'bundle.mjs')];
    writeFileSync(
      source,
      `type Millis = number;
      function priceCart(millis: Millis) {
        for (const end = Date.now() + millis; Date.now() < end; );
      }
      export const checkOut = () => [priceCart(300), priceCart(0)];`,
    );
    buildSync({ entryPoints: [source], outfile, format: 'esm', minify: true, sourcemap: true });

    const { stack } = await printedBy(
      `
      const { checkOut } = await import(${JSON.stringify(outfile)});
      const watch = watchStalls();
      await warmUp(watch);
      print(await stallOf(watch, checkOut));`,
      ['--enable-source-maps'],
    );
    expect(stack[0]).toMatchObject({ function: 'priceCart', url: `file://${source}`, line: 3 });
  });

  it('records stalls with no stack where the inspector is denied', async () => {
    const model = process.allowedNodeEnvironmentFlags.has('--permission')
      ? '--permission'
      : '--experimental-permission';
    const stall = await printedBy(
      `print(await stallOf(watchStalls(), () => spinner('hidden')(300)));`,
      [model, '--allow-fs-read=*', '--allow-worker', '--no-warnings'],
    );
    expect(stall.stack).toEqual([]);
  });

  it('leaves a timeout of vm, a failing onStall and an exit as they would be', async () => {
    const { code, stdout, stderr } = await runScript(`${PRELUDE}
      import { execSync } from 'node:child_process';
      import { runInThisContext } from 'node:vm';
      const watch = watchStalls({ threshold: 10, onStall() { throw new Error('no log'); } });
      await warmUp(watch);

      for (let round = 0; round < 20; round++) {
        try {
          runInThisContext('for (;;);', { timeout: 10 + round });
        } catch ({ code }) {
          print(code);
        }
        await pause(1);
      }
      execSync('sleep 0.1');
      process.exit(7);`);

    expect([code, stdout]).toEqual([7, '"ERR_SCRIPT_EXECUTION_TIMEOUT"\n'.repeat(20)]);
    expect(stderr.match(/onStall threw Error: no log/g)).toHaveLength(1);
    expect(stderr).not.toContain('debugger');
  });

  it('keeps 100 stalls and 100 functions, and records none once stopped', async () => {
    const { recent, functions, afterStop } = await printedBy(`
      const watch = watchStalls({ threshold: 10 });
      const tags = () => [...metrics.snapshot()].map(({ name }) => name.tags.function);
      for (let round = 0; !tags().includes('(other)'); round++) {
        spinner('spin' + round)(18);
        await pause(1);
      }

      watch.stop();
      const before = watch.recent();
      spinner('unseen')(50);
      await pause(100);
      const afterStop = watch.recent().filter((stall) => !before.includes(stall));
      print({ recent: before.length, functions: new Set(tags()).size, afterStop });`);

    expect({ functions, afterStop }).toEqual({ functions: 100, afterStop: [] });
    expect([99, 100]).toContain(recent);
  });
});

it.each([
  [{ threshold: '1ms' }, 'threshold must be at least 10 ms'],
  [{ onStall: 'log' }, 'onStall must be a function'],
  [{ workerStacks: 1 }, 'workerStacks must be true or false'],
  [{ treshold: 5 }, '"treshold" is not an option of watchStalls'],
])('watchStalls refuses %j', (options, message) => {
  expect(() => watchStalls(options)).toThrow(message);
});
