import { ManualClock, MetricRegistry } from 'shardmeter';
import { expect, test } from 'vitest';
import { expectError } from '../support/checks.js';
import { listenTo, PATIENTLY } from '../support/listeners.js';
import { inWorker, startWorker } from '../support/workers.js';

function expiring(options?) {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const family = registry.counterFamily('hits', ['user'], { expireAfter: '1m', ...options });
  return { clock, registry, family };
}

test.each([
  ['counter', (counter) => counter.inc()],
  ['gauge', (gauge) => gauge.setValue(1)],
  ['meter', (meter) => meter.mark()],
  ['histogram', (histogram) => histogram.update(1)],
  ['timer', (timer) => timer.update(1, 'seconds')],
])('an idle %s is dropped, and one in use stays', (kind, record) => {
  const { clock, registry } = expiring();
  const family = registry[`${kind}Family`]('m', ['user'], { expireAfter: '1m' });
  const busy = family.with({ user: 'busy' });
  record(family.with({ user: 'idle' }));
  record(busy);

  clock.advance(59, 'seconds');
  record(busy);
  expect(registry.getNames()).toHaveLength(2);
  clock.advance(2, 'seconds');
  expect(registry.snapshot().getNames()).toEqual(['m{user=busy}']);
});

test('a kept handle of an expired series starts it again from nothing', () => {
  const { clock, registry, family } = expiring();
  const heard = listenTo(registry);
  const kept = family.with({ user: 'a' });

  for (const amount of [5, 2, 3]) {
    kept.inc(amount);
    expect(registry.snapshot().get('hits{user=a}').count).toBe(amount);
    expect(family.with({ user: 'a' }).getCount()).toBe(amount);

    clock.advance(2, 'minutes');
    expect(registry.getNames()).toEqual([]);
    expect(kept.getCount()).toBe(0);
  }
  expect(heard.map((line) => line[0]).join('')).toBe('+-+-+-');
});

test('a handle does not bring back a series that was removed on purpose', () => {
  const { registry, family } = expiring();
  const kept = family.with({ user: 'a' });
  family.remove({ user: 'a' });
  kept.inc();
  expect(registry.getNames()).toEqual([]);
});

test('idle series make room in a full family', () => {
  const { clock, registry, family } = expiring({ maxSeries: 1 });
  family.with({ user: 'a' }).inc();
  clock.advance(2, 'minutes');
  family.with({ user: 'b' }).inc();
  expect(registry.getNames()).toEqual(['hits{user=b}']);
});

test("another thread's record keeps a series", async () => {
  const { clock, registry, family } = expiring();
  family.with({ user: 'a' }).inc();
  clock.advance(50, 'seconds');
  await inWorker(({ MetricRegistry }, handle) => {
    MetricRegistry.attach(handle).counterFamily('hits', ['user']).with({ user: 'a' }).inc();
  }, registry.share());

  clock.advance(50, 'seconds');
  expect(registry.snapshot().get('hits{user=a}').count).toBe(2);
  clock.advance(11, 'seconds');
  expect(registry.getNames()).toEqual([]);
});

test("a worker's kept handle goes on recording after another thread expired its series", async () => {
  const { clock, registry } = expiring();
  const turn = new Int32Array(new SharedArrayBuffer(4));
  const record = ({ MetricRegistry }, { handle, turn }, post) => {
    const kept = MetricRegistry.attach(handle).counterFamily('hits', ['user']).with({ user: 'a' });
    post(kept.inc(5));
    Atomics.wait(turn, 0, 0);
    kept.inc(2);
  };
  const worker = startWorker(record, { handle: registry.share(), turn });

  await worker.next();
  clock.advance(2, 'minutes');
  expect(registry.getNames()).toEqual([]);

  Atomics.store(turn, 0, 1);
  Atomics.notify(turn, 0);
  await worker.result;
  expect(registry.snapshot().get('hits{user=a}').count).toBe(2);
});

test('series expire though nobody reads the registry', async () => {
  const registry = new MetricRegistry();
  const heard = listenTo(registry);
  registry.counterFamily('hits', ['user'], { expireAfter: '50ms' }).with({ user: 'a' });
  await expect.poll(() => heard.at(-1), PATIENTLY).toBe('-counter hits{user=a}');
});

test('a bad or different idle time is refused', () => {
  const { registry } = expiring();
  const declare = (expireAfter) => () => registry.counterFamily('hits', ['user'], { expireAfter });
  expectError(declare('soon'), 'INVALID_OPTION', 'expireAfter');
  expectError(declare('2m'), 'CONFLICT', 'expireAfter');
});
