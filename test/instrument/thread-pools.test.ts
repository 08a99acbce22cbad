import { instrumentTinypool, instrumentWorkerpool } from 'shardmeter/executors';
import { Tinypool } from 'tinypool';
import { describe, expect, it, onTestFinished } from 'vitest';
import workerpool from 'workerpool';
import { expectError } from '../support/checks';
import task from './piscina-task.js';
import { during, expectExecutor, freshRegistry, scrape } from './scrape';

const filename = new URL('piscina-task.js', import.meta.url).href;

/** Each makes a pool of one thread, with room for one task in its queue. */
const POOLS = [
  {
    library: 'tinypool',
    instrument: instrumentTinypool,
    start() {
      const pool = new Tinypool({ filename, minThreads: 1, maxThreads: 1, maxQueue: 1 });
      return { pool, run: (data) => pool.run(data), end: () => pool.destroy() };
    },
  },
  {
    library: 'workerpool',
    instrument: instrumentWorkerpool,
    start() {
      const pool = workerpool.pool({ minWorkers: 1, maxWorkers: 1, maxQueueSize: 1 });
      return {
        pool,
        run: async (data) => pool.exec(task, [data]),
        end: () => pool.terminate(true),
      };
    },
  },
];

function closedGate() {
  const gate = new Int32Array(new SharedArrayBuffer(4));
  return { gate, open: () => (Atomics.store(gate, 0, 1), Atomics.notify(gate, 0)) };
}

function measured({ start, instrument }) {
  const registry = freshRegistry();
  const started = start();
  onTestFinished(async () => void (await started.end()));

  const instrumentation = during(instrument(started.pool, { name: 'e', registry }));
  const shows = (values) => expectExecutor(registry, values);
  return { ...started, ...closedGate(), registry, instrumentation, shows };
}

describe.each(POOLS)('a pool of $library', (library) => {
  it('tells running, queued, rejected, completed and failed tasks apart', async () => {
    const { run, gate, open, shows, registry } = measured(library);

    const accepted = Promise.allSettled([run({ gate }), run({ fail: 'no' })]);
    await expect(run({})).rejects.toThrow(/queue/i);
    await shows({
      ...{ tasks_submitted_total: 3, tasks_rejected_total: 1, tasks_running: 1 },
      ...{ queue_size: 1, queue_max: 1, pool_size: 1, pool_min: 1, pool_max: 1 },
      ...{ utilization_ratio: 1, tasks_wait_seconds_count: 1, tasks_run_seconds_count: 0 },
    });

    await new Promise((resolve) => setTimeout(resolve, 30));
    open();
    expect(await accepted).toMatchObject([{ value: 'done' }, { reason: { message: 'no' } }]);
    await shows({
      ...{ tasks_completed_total: 1, tasks_failed_total: 1, tasks_running: 0, queue_size: 0 },
      ...{ tasks_wait_seconds_count: 2, tasks_run_seconds_count: 2 },
    });

    const samples = await scrape(registry);
    for (const timer of ['wait', 'run']) {
      expect(samples[`executor_tasks_${timer}_seconds_sum{executor="e"}`]).toBeGreaterThan(0.025);
    }
  });

  it('fails its tasks when it ends, and times only the one that ran', async () => {
    const { run, end, gate, shows } = measured(library);
    const outcomes = Promise.allSettled([run({ gate }), run({})]);

    await end();
    await outcomes;
    await shows({ tasks_failed_total: 2, tasks_running: 0, tasks_run_seconds_count: 1 });
  });

  it('counts nothing of another pool, nor anything after stop()', async () => {
    const [first, second] = [measured(library), measured(library)];
    await first.run({});
    first.instrumentation.stop();
    await Promise.all([first.run({}), second.run({})]);

    for (const { shows } of [first, second]) {
      await shows({ tasks_submitted_total: 1, tasks_run_seconds_count: 1 });
    }
    expect(await scrape(first.registry, 'executor_pool')).toEqual({});
  });

  it('refuses anything else', () => {
    const other = POOLS.find((each) => each !== library).start();
    onTestFinished(async () => void (await other.end()));

    expectError(() => library.instrument(other.pool, { name: 'e' }), 'INVALID_OPTION', 'The pool');
  });
});

it('a task of tinypool that is aborted as it runs has failed', async () => {
  const { pool, gate, shows } = measured(POOLS[0]);
  const controller = new AbortController();
  const result = pool.run({ gate }, { signal: controller.signal });
  controller.abort();

  await expect(result).rejects.toThrow('aborted');
  await shows({ tasks_failed_total: 1, tasks_running: 0, tasks_run_seconds_count: 1 });
});

it("workerpool's promises can still be cancelled, and time out", async () => {
  const { pool, gate, shows } = measured(POOLS[1]);
  const running = pool.exec(task, [{ gate }]);
  const queued = pool.exec(task, [{}]);

  await expect(Promise.resolve(queued.cancel())).rejects.toThrow('cancelled');
  await expect(Promise.resolve(running.timeout(1))).rejects.toThrow('timed out');
  await shows({ tasks_failed_total: 2, tasks_running: 0, tasks_run_seconds_count: 1 });
});
