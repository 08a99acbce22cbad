import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout } from 'node:timers/promises';
import { runInNewContext } from 'node:vm';
import { getEngineStats, MetricRegistry, SketchReservoir } from 'shardmeter';
import { describe, expect, it, onTestFinished } from 'vitest';
import { expectClose } from '../support/checks';
import { PROJECT, runScript } from '../support/processes';

describe('a vm timeout in the middle of a reading', () => {
  it('spoils no later reading, and reclaiming goes on', () => {
    using registry = new MetricRegistry();
    const reservoir = new SketchReservoir({ window: Infinity });
    const wide = registry.histogram('wide', { reservoir });
    wide.updateMany(Float64Array.from({ length: 20_000 }, (_, index) => 1.011 ** index));
    registry.histogram('small').updateMany([1, 2]);

    const read = () => wide.getSnapshot();
    for (let round = 0; round < 20; round++) {
      expect(() => runInNewContext('for (;;) read()', { read }, { timeout: 2 })).toThrow(
        'timed out',
      );
      expect(registry.histogram('small').getSnapshot().getValues()).toEqual([1, 2]);
    }

    const before = getEngineStats().memoryBytes;
    const family = registry.timerFamily('churned', ['id']);
    for (let id = 0; id < 10_000; id++) {
      family.with({ id }).update(1, 's');
      family.remove({ id });
    }
    expect(getEngineStats().memoryBytes - before).toBeLessThan(1e6);
  });
});

describe('a process that was stopped in the middle of a timing', () => {
  it.concurrent.for([
    ['a stopwatch', 'context.stop()'],
    ['a duration of its own', "timer.update(process.hrtime.bigint() - start, 'ns')"],
  ])('has that as its maximum, by %s', async ([, record], { expect, onTestFinished }) => {
    const source = `
      import { writeSync } from 'node:fs';
      import { SketchReservoir, Timer } from 'shardmeter';
      const timer = new Timer(new SketchReservoir({ window: '1s' }));
      for (const end = Date.now() + 400; Date.now() < end; ) timer.update(1, 'ms');

      const [context, start] = [timer.time(), process.hrtime.bigint()];
      writeSync(1, 'stopping ');
      process.kill(process.pid, 'SIGSTOP');
      ${record};
      console.log(timer.getSnapshot().getMax() > 1.5e9);`;

    const child = execFile(process.execPath, ['--input-type=module', '-e', source], {
      cwd: PROJECT,
    });
    onTestFinished(() => void child.kill('SIGKILL'));
    await once(child.stdout, 'data');
    await setTimeout(2000);

    child.kill('SIGCONT');
    expect(await once(child.stdout, 'data')).toEqual(['true\n']);
  });
});

describe('workers that record fast while the main thread is blocked', () => {
  it("start one ticker between them, which ends when the main thread's has started", async () => {
    const { stdout, stderr } = await runScript(`
      import { setTimeout } from 'node:timers/promises';
      import { subscribe } from 'node:diagnostics_channel';
      import { Worker } from 'node:worker_threads';
      import 'shardmeter';

      const [STARTED, ENDED, PATIENT] = [0, 1, 2];
      const counts = new Int32Array(new SharedArrayBuffer(12));
      const source = \`
        const counts = require('node:worker_threads').workerData;
        require('node:diagnostics_channel').subscribe('worker_threads', ({ worker }) => {
          Atomics.add(counts, \${STARTED}, 1);
          worker.on('exit', () => Atomics.add(counts, \${ENDED}, 1));
        });
        import('shardmeter').then(({ metrics }) => {
          const meter = metrics.meter('m');
          for (const end = Date.now() + 1500; Date.now() < end; ) meter.mark();
          Atomics.add(counts, \${PATIENT}, 1);
          setInterval(() => { for (let step = 0; step < 20_000; step++) meter.mark(); }, 10);
        });\`;
      for (let index = 0; index < 4; index++) new Worker(source, { eval: true, workerData: counts, execArgv: [] });

      let own = 0;
      subscribe('worker_threads', () => own++);
      while (Atomics.load(counts, PATIENT) < 4 || Atomics.load(counts, STARTED) === 0) {
        Atomics.wait(counts, PATIENT, counts[PATIENT], 20);
      }
      const whileBlocked = counts[STARTED];

      while (Atomics.load(counts, ENDED) < whileBlocked || own === 0) await setTimeout(20);
      console.log(whileBlocked, counts[STARTED] - counts[ENDED], own);
      process.exit();`);

    expect(stdout + stderr).toBe('1 0 1\n');
  });
});

describe('a reader that sees only some stores of a record', () => {
  /** Records 1, 2 and a third value, then takes back each float that went from one value to another. */
  function afterUndoing(changes) {
    const registry = new MetricRegistry();
    onTestFinished(() => registry.close());
    const histogram = registry.histogram('h');
    histogram.updateMany([1, 2]);

    const floats = new Float64Array(histogram.series.resolved.engine.memory.buffer);
    const before = floats.slice();
    histogram.update(1234.5);
    for (const [from, to] of changes) {
      const at = floats.findIndex((value, index) => value === to && before[index] === from);
      expect(at).toBeGreaterThan(0);
      floats[at] = from;
    }
    return registry.snapshot().get('h');
  }

  it('takes the maximum from the buckets if that is behind', () => {
    const { distribution } = afterUndoing([[2, 1234.5]]);
    expectClose(distribution.getMax(), 1234.5, 0.01);
    expectClose(distribution.getMean(), 1237.5 / 3, 0.01);
  });

  it('never has fewer values in the count than in the sketch', () => {
    const { count, distribution } = afterUndoing([
      [2, 3],
      [2, 3],
    ]);
    expect([count, distribution.size()]).toEqual([3, 3]);
  });
});
