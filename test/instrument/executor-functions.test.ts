import { setImmediate } from 'node:timers/promises';
import pLimit from 'p-limit';
import PQueue from 'p-queue';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { instrumentExecutor } from 'shardmeter/executors';
import { describe, expect, it } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { runScript } from '../support/processes';
import { during, eventually, expectExecutor } from './scrape';

function measured(executor, options = {}) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const submit = during(instrumentExecutor(executor, { name: 'e', registry, ...options }));

  return {
    submit,
    registry,
    pass: (seconds) => clock.advance(seconds, 'seconds'),
    shows: (values) => expectExecutor(registry, values),
  };
}

function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return { open, task: () => opened };
}

function measuredQueue(options = {}) {
  const queue = new PQueue({ concurrency: 1, ...options });
  return { queue, ...measured(queue.add.bind(queue), { concurrency: () => queue.concurrency }) };
}

describe.each([
  ['p-limit', () => measured(pLimit(1))],
  ['p-queue', measuredQueue],
])('instrumentExecutor on %s', (_, make) => {
  it('tells waiting from running, and passes results and errors on', async () => {
    const { submit, pass, shows } = make();
    const { open, task } = gate();
    const error = new Error('no');

    const outcomes = Promise.allSettled([
      submit(task),
      submit(() => (pass(3), Promise.reject(error))),
    ]);
    await shows({ tasks_running: 1, queue_size: 1, pool_max: 1, utilization_ratio: 1 });
    pass(2);
    open('done');

    expect(await outcomes).toMatchObject([{ value: 'done' }, { reason: error }]);
    await shows({
      ...{ tasks_submitted_total: 2, tasks_completed_total: 1, tasks_failed_total: 1 },
      ...{ tasks_rejected_total: 0, tasks_running: 0, queue_size: 0, utilization_ratio: 0 },
      ...{ tasks_wait_seconds_sum: 2, tasks_wait_seconds_count: 2, tasks_run_seconds_sum: 5 },
    });
  });

  it('goes on unmeasured after stop(), with nothing left running', async () => {
    const { submit, registry, shows } = make();
    const { open, task } = gate();
    const first = submit(task);
    await shows({ tasks_running: 1 });

    submit.stop();
    open(1);
    expect([await first, await submit(() => 2)]).toEqual([1, 2]);
    await shows({ tasks_running: 0, tasks_submitted_total: 1 });
    expect([...registry.getGauges().keys()]).toEqual(['executor.tasks.running{executor=e}']);
  });
});

describe('instrumentExecutor', () => {
  it("keeps p-limit's arguments and properties, and measures its map()", async () => {
    const limit = pLimit(1);
    const { submit, shows } = measured(limit);
    submit.concurrency = 3;

    expect(await submit((a, b) => a + b, 1, 2)).toBe(3);
    expect(await submit.map(['a', 'b'], (text, index) => text + index)).toEqual(['a0', 'b1']);
    expect([limit.concurrency, submit.activeCount]).toEqual([3, 0]);
    await shows({ pool_max: 3, tasks_completed_total: 3, tasks_run_seconds_count: 3 });
  });

  it('counts an aborted task as failed, and one that timed out as running until it ends', async () => {
    const { submit, shows } = measuredQueue();
    const { open, task } = gate();

    await expect(submit(task, { signal: AbortSignal.abort() })).rejects.toThrow('aborted');
    await expect(submit(task, { timeout: 1 })).rejects.toThrow('timed out');
    await shows({ tasks_failed_total: 2, tasks_running: 1, queue_size: 0 });

    open();
    await shows({ tasks_running: 0, tasks_run_seconds_count: 1 });
  });

  it('counts a refusal, thrown or promised', async () => {
    const { submit, shows } = measured((_, how) => how(new Error('full')));

    await expect(
      submit(
        () => {},
        (error) => Promise.reject(error),
      ),
    ).rejects.toThrow('full');
    expect(() =>
      submit(
        () => {},
        (error) => {
          throw error;
        },
      ),
    ).toThrow('full');
    await shows({ tasks_rejected_total: 2, tasks_failed_total: 0, queue_size: 0 });
  });

  it('lets go of the tasks that a cleared queue never answers', async () => {
    const { submit, queue, registry, shows } = measuredQueue({ autoStart: false });

    // p-queue 10 does answer them, as aborted.
    let outcome = 'rejected';
    submit(() => {}).catch(() => (outcome = 'failed'));
    await shows({ queue_size: 1 });

    queue.clear();
    await eventually(async () => {
      gc();
      await setImmediate();
      expect(registry.getGauges().get('executor.queue.size{executor=e}').getValue()).toBe(0);
    });
    await shows({ [`tasks_${outcome}_total`]: 1 });
  });

  it('takes a task that is data to run from the call to the answer', async () => {
    const { submit, pass, shows } = measured(async (n) => (pass(4), n * 2));

    expect(await submit(21)).toBe(42);
    await shows({
      tasks_completed_total: 1,
      tasks_run_seconds_sum: 4,
      tasks_wait_seconds_count: 0,
    });
  });

  it.each([
    ['sends its tasks away', async (task) => String(task), '() => 1', 'instrumentWorkerpool'],
    ['returns no promise', (task) => task(), 1, 'returned no promise'],
  ])('warns once of an executor that %s', async (_, executor, result, remedy) => {
    const warnings = captureWarnings();
    const { submit } = measured(executor);

    expect([await submit(() => 1), await submit(() => 1)]).toEqual([result, result]);
    expect(await warnings()).toMatchObject([{ message: expect.stringContaining(remedy) }]);
  });

  it('leaves an ignored failure unhandled', async () => {
    const { code, stderr } = await runScript(`
      import pLimit from 'p-limit';
      import { instrumentExecutor } from 'shardmeter/executors';
      instrumentExecutor(pLimit(1), { name: 'e' })(async () => { throw new Error('nobody listens'); });
    `);
    expect([code, stderr]).toEqual([1, expect.stringContaining('nobody listens')]);
  });

  it('refuses what it cannot measure', () => {
    expectError(() => measured(new PQueue()), 'INVALID_OPTION', 'queue.add.bind(queue)');
    expectError(() => measured(pLimit(1), { concurrency: 0 }), 'INVALID_OPTION', 'concurrency');
    expectError(() => instrumentExecutor(pLimit(1), {}), 'INVALID_OPTION', 'name');
  });
});
