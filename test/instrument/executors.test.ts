import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { Piscina } from 'piscina';
import { of } from 'rxjs';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { instrumentPiscina, instrumentScheduler, instrumentWorkers } from 'shardmeter/executors';
import { describe, expect, it, onTestFinished } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { runScript } from '../support/processes';
import { during, expectExecutor, expectSamples, freshRegistry, scrape } from './scrape';

const filename = new URL('piscina-task.js', import.meta.url).href;

function startPool(options = {}) {
  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, ...options });
  onTestFinished(() => pool.destroy());
  return pool;
}

function measuredPool(options = {}) {
  const registry = freshRegistry();
  const pool = startPool(options);
  const instrumentation = instrumentPiscina(pool, { name: 'e', registry });

  const gate = new Int32Array(new SharedArrayBuffer(4));
  const open = () => {
    Atomics.store(gate, 0, 1);
    Atomics.notify(gate, 0);
  };
  return { registry, pool, instrumentation, gate, open };
}

describe('instrumentPiscina', () => {
  it('tells running, queued, rejected, completed and failed tasks apart', async () => {
    const { registry, pool, gate, open } = measuredPool({ maxQueue: 1 });

    const accepted = Promise.allSettled([pool.run({ gate }), pool.run({ fail: 'no' })]);
    await expect(pool.run({})).rejects.toThrow('at limit');
    await expectExecutor(registry, {
      tasks_submitted_total: 3,
      tasks_rejected_total: 1,
      tasks_running: 1,
      queue_size: 1,
      queue_max: 1,
      pool_size: 1,
      pool_max: 1,
      utilization_ratio: 1,
    });

    open();
    expect(await accepted).toMatchObject([{ value: 'done' }, { reason: { message: 'no' } }]);
    await expectExecutor(registry, {
      tasks_completed_total: 1,
      tasks_failed_total: 1,
      tasks_running: 0,
      queue_size: 0,
      utilization_ratio: 0,
    });
  });

  it('tells the time in the queue from the time on a thread', async () => {
    const { registry, pool, gate, open } = measuredPool();
    const start = performance.now();

    const tasks = [pool.run({ gate }), pool.run({}), pool.run({})];
    await sleep(110);
    open();
    await Promise.all(tasks);

    // One task ran while two waited, and the one thread cannot have run for longer than all took.
    const seconds = (performance.now() - start) / 1000;
    const samples = await scrape(registry);
    expect(samples['executor_tasks_wait_seconds_sum{executor="e"}']).toBeGreaterThan(0.2);
    expect(samples['executor_tasks_run_seconds_sum{executor="e"}']).toBeGreaterThan(0.1);
    expect(samples['executor_tasks_run_seconds_sum{executor="e"}']).toBeLessThan(seconds * 1.5);
  });

  it('counts aborted tasks as failed, and those of a closing pool as rejected', async () => {
    const { registry, pool, gate } = measuredPool();
    const controller = new AbortController();

    const tasks = [1, 2].map(() => pool.run({ gate }, { signal: controller.signal }));
    controller.abort();
    await Promise.allSettled(tasks);
    await Promise.allSettled([pool.close(), pool.run({})]);

    await expectExecutor(registry, {
      tasks_failed_total: 2,
      tasks_rejected_total: 1,
      tasks_running: 0,
    });
  });

  it('leaves the pool as it found it, and takes its gauges away', async () => {
    const { registry, pool, instrumentation } = measuredPool();
    instrumentation.stop();

    expect(await pool.run({})).toBe('done');
    expect(Object.hasOwn(pool, 'run')).toBe(false);
    expect(await scrape(registry, 'executor_pool')).toEqual({});
    await expectExecutor(registry, { tasks_submitted_total: 0, tasks_run_seconds_count: 0 });
  });

  it('names what is wrong with its arguments', () => {
    const untimed = startPool({ recordTiming: false });
    expectError(() => instrumentPiscina(untimed, { name: 'e' }), 'INVALID_OPTION', 'recordTiming');
    expectError(() => instrumentPiscina({}, { name: 'e' }), 'INVALID_OPTION', 'Piscina');
    expectError(() => instrumentPiscina(startPool(), {}), 'INVALID_OPTION', 'name');
  });
});

describe('instrumentWorkers', () => {
  it('counts workers however they end, until it is stopped', async () => {
    const registry = freshRegistry();
    const instrumentation = during(instrumentWorkers({ registry }));

    const idle = new Worker('setInterval(() => {}, 1000)', { eval: true });
    await once(new Worker('throw new Error()', { eval: true }), 'error');
    await expectSamples(registry, { workers_created_total: 2, workers_running: 1 });

    instrumentation.stop();
    await once(new Worker('', { eval: true }), 'exit');
    await idle.removeAllListeners('exit').terminate();
    await expectSamples(registry, {
      workers_created_total: 2,
      workers_terminated_total: 2,
      workers_failed_total: 1,
      workers_running: 0,
    });
  });

  it("does not count the engine's own thread, and leaves an unhandled error fatal", async () => {
    const { code, stdout, stderr } = await runScript(`
      import { Worker } from 'node:worker_threads';
      import { metrics } from 'shardmeter';
      import { instrumentWorkers } from 'shardmeter/executors';

      instrumentWorkers();
      let started = false;
      process.once('worker', () => (started = true));
      while (!started) {
        for (let n = 0; n < 1e5; n++) metrics.meter('hot').mark();
        await new Promise(setImmediate);
      }
      console.log(metrics.meter('workers.created').getCount());
      new Worker('throw new Error("unheard")', { eval: true });`);

    expect({ code, stdout }).toEqual({ code: 1, stdout: '0\n' });
    expect(stderr).toContain('unheard');
  });
});

describe('instrumentScheduler', () => {
  it('warns once of a task whose end it cannot see', async () => {
    const warnings = captureWarnings();
    const result = of(1);
    const task = instrumentScheduler({ name: 'e', registry: freshRegistry() }).wrap(() => result);

    expect(task() === result && task() === result).toBe(true);
    expect(await warnings()).toMatchObject([{ message: expect.stringContaining('lastValueFrom') }]);
  });

  function measuredScheduler() {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    return { clock, registry, scheduler: instrumentScheduler({ name: 'e', registry }) };
  }

  it("runs a task once on Node's timer, with its arguments", async () => {
    const { registry, scheduler } = measuredScheduler();
    clearTimeout(scheduler.setTimeout(() => {}, 0));

    expect(await new Promise((resolve) => scheduler.setTimeout(resolve, '1ms', 7))).toBe(7);
    await expectExecutor(registry, { scheduled_once_total: 2, tasks_completed_total: 1 });
  });

  it('holds each run of a repeating task against its period', async () => {
    const { clock, registry, scheduler } = measuredScheduler();
    const millis = [5, 10, 30];

    scheduler.setInterval(function () {
      clock.advance(millis.shift(), 'milliseconds');
      if (millis.length === 0) clearInterval(this);
    }, 10);

    await expectExecutor(registry, {
      scheduled_repetitively_total: 1,
      scheduled_overruns_total: 1,
      scheduled_percent_of_period_sum: 50 + 100 + 300,
      tasks_completed_total: 3,
    });
  });

  it('times an async task until it settles, and passes its error on', async () => {
    const { clock, registry, scheduler } = measuredScheduler();
    let reject;
    const run = scheduler.wrap(() => new Promise((_, fail) => (reject = fail)), { period: '1m' })();
    await expectExecutor(registry, { tasks_running: 1 });

    clock.advance(90, 'seconds');
    reject(new Error('late'));
    await expect(run).rejects.toThrow('late');
    await expectExecutor(registry, {
      tasks_running: 0,
      tasks_failed_total: 1,
      tasks_run_seconds_sum: 90,
      scheduled_overruns_total: 1,
    });
  });

  it('runs tasks unmeasured once stopped', async () => {
    const { registry, scheduler } = measuredScheduler();
    const double = scheduler.wrap((n) => 2 * n);

    scheduler.stop();
    expect(double(4)).toBe(8);
    await expectExecutor(registry, { tasks_submitted_total: 0 });
  });

  it('names what is wrong with its arguments', () => {
    const { scheduler } = measuredScheduler();
    expectError(() => scheduler.setInterval(() => {}, 'often'), 'INVALID_OPTION', 'period');
    expectError(() => scheduler.setTimeout('code', 1), 'INVALID_OPTION', 'task');
  });
});
