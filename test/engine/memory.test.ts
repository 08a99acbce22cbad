import { Counter, getEngineStats, ManualClock, MetricRegistry } from 'shardmeter';
import { describe, expect, it } from 'vitest';
import { captureWarnings } from '../support/checks';

/** Shared memory comes in chunks, so a level figure may still step by a few. */
const SLACK_BYTES = 128 * 1024;

const shared = () => getEngineStats().memoryBytes;

function heap() {
  gc();
  return process.memoryUsage().heapUsed;
}

describe('memory', () => {
  it('stops growing at the cap of a family, and the total stays right', async () => {
    const warnings = captureWarnings();
    using registry = new MetricRegistry();
    const family = registry.counterFamily('visits', ['user']);
    const visit = (from, to) => {
      for (let user = from; user < to; user++) family.with({ user: `user-${user}` }).inc();
    };

    visit(0, 20_000);
    const [heapBefore, sharedBefore] = [heap(), shared()];
    visit(20_000, 100_000);
    expect(shared() - sharedBefore).toBeLessThan(SLACK_BYTES);
    expect(heap() - heapBefore).toBeLessThan(1e6);

    const snapshot = registry.snapshot();
    expect(snapshot.getNames()).toHaveLength(10_001);
    expect(snapshot.get('visits{user=(overflow)}').count).toBe(90_000);
    expect(await warnings()).toHaveLength(1);
  });

  it('levels off under five million values into a timer that nobody reads', () => {
    const timer = new MetricRegistry().timer('t');
    const record = (count) => {
      for (let step = 0; step < count; step++) timer.update(1 + (step % 1000), 'milliseconds');
    };

    record(10_000);
    const before = shared();
    record(4_990_000);
    expect(shared() - before).toBeLessThan(SLACK_BYTES);
    expect(timer.getCount()).toBe(5e6);
  });

  it('is reused after series are removed and registries closed', () => {
    const churn = () => {
      const clock = new ManualClock();
      using registry = new MetricRegistry({ clock });
      const family = registry.timerFamily('t', ['id'], { buckets: [1] });
      for (let id = 0; id < 200; id++) {
        family.with({ id }).update(id, 'milliseconds');
        clock.advance(1, 'minutes');
        family.with({ id }).update(id, 'hours');
        registry.gauge('text').setValue(`value ${id}`);
        if (id % 2) family.remove({ id });
      }
    };

    for (let round = 0; round < 5; round++) churn();
    const before = shared();
    for (let round = 0; round < 50; round++) churn();
    expect(shared() - before).toBeLessThan(SLACK_BYTES);
  });

  it('is reused after registries and metrics are just dropped', async () => {
    const drop = async () => {
      for (let step = 0; step < 500; step++) {
        new MetricRegistry().histogram('h').update(step);
        new Counter().inc();
      }
      await new Promise(setImmediate);
      gc();
      await new Promise((resolve) => setTimeout(resolve, 10));
    };

    for (let round = 0; round < 4; round++) await drop();
    const before = shared();
    for (let round = 0; round < 12; round++) await drop();

    // Without reuse these rounds would take 12 MB.
    expect(shared() - before).toBeLessThan(2e6);
  });
});

it('keeps a registry for as long as one of its metrics is in use', async () => {
  const timer = new MetricRegistry().timer('wait');
  const counter = new MetricRegistry().counterFamily('jobs', ['queue']).with({ queue: 'mail' });
  for (let round = 0; round < 3; round++) {
    await new Promise((resolve) => setTimeout(resolve, 10));
    globalThis.gc();
  }

  timer.update(1, 'ms');
  counter.inc();
  expect([timer.getCount(), counter.getCount()]).toEqual([1, 1]);
});
