import { ManualClock, MetricRegistry } from 'shardmeter';

/** A registry whose time moves only by `tick`. */
export function manualRegistry() {
  const clock = new ManualClock();
  const tick = (seconds = 1) => clock.advance(seconds, 'seconds');
  return { registry: new MetricRegistry({ clock }), tick };
}

/** Seeded values that spread evenly over the powers of ten from `least` to `most`. */
export function spreadValues(least, most, seed = 1) {
  return () => {
    seed = (seed * 48_271) % 2_147_483_647;
    return least * (most / least) ** (seed / 2_147_483_647);
  };
}

export function exactQuantile(values, quantile) {
  return values.toSorted((a, b) => a - b)[Math.max(0, Math.ceil(quantile * values.length) - 1)];
}

export const errorOf = (estimate, truth) => Math.abs(estimate / truth - 1);

export const sumOf = (numbers) => numbers.reduce((sum, one) => sum + one, 0);
