import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { Piscina } from 'piscina';
import { instrumentPiscina } from 'shardmeter/executors';
import { StallCheck } from 'shardmeter/health';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { during, freshRegistry } from '../instrument/scrape';
import { gate, PATIENTLY, startAdmin } from '../support/admin';
import { expectError } from '../support/checks';
import { temporaryFolder } from '../support/processes';
import { PACKAGE_URL, startWorker } from '../support/workers';

const check = new StallCheck({ threshold: '100ms' });

/** Other threads may stall too, on a busy machine. */
async function stallOf(threadId) {
  const { details } = await check.check();
  return details.stalled?.find((stall) => stall.threadId === threadId);
}

const untilStalled = (threadId, millis = 100) =>
  vi.waitFor(async () => {
    expect((await stallOf(threadId))?.stalledMillis).toBeGreaterThanOrEqual(millis);
  }, PATIENTLY);

const untilHealthy = (which = check) =>
  vi.waitFor(async () => expect((await which.check()).healthy).toBe(true), PATIENTLY);

test('it names a worker that is deadlocked, and passes again when the worker goes on', async () => {
  const { word, open } = gate();
  const { worker } = startWorker((_, word) => Atomics.wait(word, 0, 0), word);

  await untilStalled(worker.threadId, 300);
  const { healthy, message } = await check.check();
  expect(healthy).toBe(false);
  expect(message).toMatch(new RegExp(`worker ${worker.threadId} for \\d+ ms`));
  await untilHealthy(new StallCheck({ threshold: '100ms', threads: 'main' }));

  open();
  await untilHealthy();
});

test('it forgets a spinning worker that is terminated', async () => {
  const { worker, terminate } = startWorker(() => {
    for (;;);
  });

  await untilStalled(worker.threadId);
  await terminate();
  await untilHealthy();
});

function createPool(options = {}) {
  const filename = join(temporaryFolder(), 'task.mjs');
  const task = `
    import ${JSON.stringify(PACKAGE_URL)};
    import { threadId } from 'node:worker_threads';
    export default ({ word, millis } = {}) => (word && Atomics.wait(word, 0, 0, millis), threadId);`;
  writeFileSync(filename, task);

  const pool = new Piscina({ filename, minThreads: 1, maxThreads: 1, ...options });
  onTestFinished(() => pool.destroy());
  return pool;
}

async function startPool(options = {}) {
  const pool = createPool(options);
  return { pool, threadId: await pool.run() };
}

/** Once a worker that blocks from now on is stalled, all that block now have been silent as long. */
async function letSilenceGrow() {
  const { worker, terminate } = startWorker((_, word) => Atomics.wait(word, 0, 0), gate().word);
  await untilStalled(worker.threadId, 300);
  await terminate();
}

test("it does not blame a pool's worker for waiting for its next task", async () => {
  const { threadId } = await startPool();
  await letSilenceGrow();
  await vi.waitFor(async () => expect(await stallOf(threadId)).toBeUndefined(), PATIENTLY);
});

test("it names a pool's worker that is stuck in a task, if the pool waits for events", async () => {
  const { pool, threadId } = await startPool({ atomics: 'disabled' });
  const { word, open } = gate();
  const stuck = pool.run({ word });
  await untilStalled(threadId);

  open();
  await stuck;
  await untilHealthy();
});

describe.each(['at once', 'after its first tasks'])('a pool that is instrumented %s', (when) => {
  async function startInstrumented(threads) {
    const pool = createPool({ minThreads: threads, maxThreads: threads });
    const instrument = () =>
      during(instrumentPiscina(pool, { name: 'pool', registry: freshRegistry() }));

    if (when === 'at once') instrument();
    const ids = await Promise.all(pool.threads.map(() => pool.run()));
    if (when !== 'at once') instrument();
    return { pool, ids };
  }

  test('has idle workers that are idle, and a deadlocked one that is stalled', async () => {
    const { pool, ids } = await startInstrumented(2);
    const { get } = await startAdmin({ thread: true });
    await letSilenceGrow();

    const { threads } = (await get('/?data=overview')).json();
    const shown = threads.filter(({ threadId }) => ids.includes(threadId));
    expect(shown.map(({ stalledMillis }) => stalledMillis)).toEqual([0, 0]);

    const stalled = async () => (await Promise.all(ids.map(stallOf))).filter(Boolean);
    expect(await stalled()).toEqual([]);

    const { word, open } = gate();
    const stuck = pool.run({ word });
    const [{ threadId }] = await vi.waitUntil(async () => {
      const found = await stalled();
      return found.length === 1 && found[0].stalledMillis > 300 && found;
    }, PATIENTLY);

    open();
    expect(await stuck).toBe(threadId);
    await vi.waitFor(async () => expect(await stalled()).toEqual([]), PATIENTLY);
  });

  test('has no stall in a worker that runs one short task after another', async () => {
    const { pool, ids } = await startInstrumented(1);
    const { word } = gate();
    const patient = new StallCheck({ threshold: 800 });

    const tasks = Promise.all(Array.from({ length: 75 }, () => pool.run({ word, millis: 20 })));
    const blamed = [];
    while (pool.completed < 70) {
      blamed.push(...((await patient.check()).details.stalled ?? []));
      await setTimeout(50);
    }
    await tasks;
    expect(blamed.filter(({ threadId }) => threadId === ids[0])).toEqual([]);
  });
});

test('its gauge counts the stalled threads', async () => {
  const registry = freshRegistry();
  new StallCheck({ threshold: '100ms', registry });
  const expectCount = (count) =>
    vi.waitFor(
      () => expect(registry.gauge('nodejs.threads.stalled').getValue()).toBe(count),
      PATIENTLY,
    );

  const { word, open } = gate();
  for (let made = 0; made < 2; made++) startWorker((_, word) => Atomics.wait(word, 0, 0), word);
  await expectCount(2);
  open();
  await expectCount(0);
});

test('it refuses bad options by name', () => {
  expectError(() => new StallCheck({ threshold: 'soon' }), 'INVALID_OPTION', 'threshold');
  expectError(() => new StallCheck({ threads: 'some' }), 'INVALID_OPTION', 'threads');
  expectError(() => new StallCheck({ registry: {} }), 'INVALID_OPTION', 'registry');
});
