import { runInThisContext } from 'node:vm';
import { MetricRegistry, metrics } from 'shardmeter';
import { Gauge } from 'shardmeter/prom-client';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { clearAfterwards, inThread, scrape, startThread } from '../prom-client/threads';

const { kernel, memory } = metrics.counter('way.to.the.engine').series.resolved.engine;

describe('a thread that is stopped while it adds an entry', () => {
  it("takes no place in the parent's limit for good", () => {
    using registry = new MetricRegistry();
    const { address } = registry.share();

    // The kernel is called directly, so that many timeouts fall within an insertion.
    globalThis.churn = () => {
      kernel.pin();
      const found = kernel.findEntry(address, 0);
      kernel.removeEntry(found || kernel.insertEntry(address, 0, 0, 0, 0, 0, 1e9, 0));
      kernel.leave();
    };
    onTestFinished(() => void delete globalThis.churn);

    for (let round = 0; round < 200; round++) {
      expect(() => runInThisContext('for (;;) churn()', { timeout: 1 })).toThrow('timed out');
    }
    globalThis.churn();
    kernel.collect();
    expect(kernel.populationOf(address)).toBe(0);
  });
});

describe('a gauge whose setter was killed between its stamp and the count of sets', () => {
  const LEVEL = { name: 'level', help: 'Level' };
  const SETS = 7777;

  beforeEach(clearAfterwards);

  /** A worker sets 50. Then the count and its stamp are put back to where they were at that step. */
  async function setAndDie() {
    const { run, terminate } = startThread();
    await run(
      ({ Gauge }, kept, [options, sets]) => {
        kept.gauge = new Gauge(options);
        for (let set = 0; set < sets; set++) kept.gauge.set(1);
      },
      [LEVEL, SETS],
    );
    const before = new BigInt64Array(memory.buffer).slice();
    await run((_, { gauge }) => gauge.set(50));
    await terminate();

    const longs = new BigInt64Array(memory.buffer);
    const roseBy = (step) =>
      before.findIndex((old, at) => old >= step * BigInt(SETS) && longs[at] === old + step);
    const [count, stamp] = [roseBy(2n), roseBy(16n)];
    expect(Math.min(count, stamp)).toBeGreaterThan(0);
    longs[count] -= 2n;
    longs[stamp] -= 8n;
  }

  it('reads as the next set, whichever thread makes it', async () => {
    const gauge = new Gauge(LEVEL);
    await setAndDie();
    gauge.set(3);
    gauge.inc();
    expect(await scrape()).toEqual(['level 4']);

    await inThread(({ Gauge }, _, options) => new Gauge(options).set(7), LEVEL);
    expect(await scrape()).toEqual(['level 7']);
  });

  it('counts the changes that follow a reading of that set', async () => {
    const gauge = new Gauge(LEVEL);
    await setAndDie();
    expect(await scrape()).toEqual(['level 50']);
    gauge.inc();
    expect(await scrape()).toEqual(['level 51']);
  });
});
