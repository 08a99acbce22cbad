import { ManualClock, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { expect, it } from 'vitest';

it('merges fractional totals to the same sum in any order', () => {
  const [a, b, c] = [0.1, 0.2, 0.3].map((amount) => {
    const registry = new MetricRegistry({ clock: new ManualClock() });
    registry.counter('seconds').inc(amount);
    return registry.snapshot();
  });

  for (const order of [
    [a, b, c],
    [c, b, a],
    [b, c, a],
    [a, c, b],
  ]) {
    expect(RegistrySnapshot.merge(order).get('seconds')).toMatchObject({ count: 0.6 });
  }
});
