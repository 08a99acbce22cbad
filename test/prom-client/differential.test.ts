import real from 'prom-client';
import ours from 'shardmeter/prom-client';
import { afterEach, expect, test, vi } from 'vitest';
import { randomProgram } from './random-program';

const PROGRAMS = Number(process.env.DIFFERENTIAL_PROGRAMS ?? 100);
const STEPS = 150;

/** What V8 says of an undefined value names a variable of the library. */
const INCIDENTAL = /^Cannot (read|destructure)|is not (a function|iterable)$/;

afterEach(() => vi.useRealTimers());

/** A summary's quantiles differ on purpose. What is left of them is whether they are 0. */
function comparable(result) {
  if (typeof result === 'string') return result.replace(/^(.*quantile=.*\}) (?!0$).*$/gm, '$1 q');

  return JSON.stringify(result, function (key, value) {
    if (key === 'value' && this.labels?.quantile !== undefined) return value && 'q';
    if (value === undefined || typeof value === 'bigint') return `${typeof value} ${value}`;
    return typeof value === 'number' && !Number.isFinite(value) ? `number ${value}` : value;
  });
}

/**
 * prom-client hands out the objects that it counts in, and `getMetricsAsJSON` writes the default
 * labels into them for good. The drop-in hands out copies, and so here does prom-client.
 */
function withCopies(client) {
  const copying = (Base) =>
    class extends Base {
      async get() {
        const data = await super.get();
        return { ...data, values: data.values.map((value) => structuredClone(value)) };
      }
    };
  return { ...client, Counter: copying(client.Counter), Gauge: copying(client.Gauge) };
}

/** A constructor that throws may have registered its metric, which in prom-client then has no type. */
function removeHalfMade({ r: registries, m: metrics }) {
  for (const registry of registries) {
    for (const [name, metric] of Object.entries(registry._metrics)) {
      if (!metrics.includes(metric)) registry.removeSingleMetric(name);
    }
  }
}

async function outcomes(c, program) {
  vi.useFakeTimers({ toFake: ['Date', 'hrtime'], now: 1_700_000_000_000 });
  c.register.clear();

  const world = {
    c,
    r: [c.register, new c.Registry(), new c.Registry(c.openMetricsContentType)],
    m: [],
    kids: [],
    timers: [],
    tick: (millis) => void vi.advanceTimersByTime(millis),
    hashValues: ({ hashMap }) =>
      Object.entries(hashMap).map(([hash, { value, sum, count }]) => [hash, value, sum, count]),
    async aggregate(...registries) {
      const all = [];
      for (const registry of registries) all.push(await registry.getMetricsAsJSON());
      return c.AggregatorRegistry.aggregate(all).metrics();
    },
  };

  const results = [];
  for (const step of program) {
    // No timer measures 0, which as a quantile would look like an empty summary.
    vi.advanceTimersByTime(1);
    try {
      const run = new Function(...Object.keys(world), `return ${step}`);
      results.push(comparable(await run(...Object.values(world))));
    } catch (error) {
      removeHalfMade(world);
      results.push(`${error.constructor.name}: ${INCIDENTAL.test(error.message) || error.message}`);
    }
  }

  vi.useRealTimers();
  return results;
}

test('random programs give the same text, JSON and errors as on prom-client', async () => {
  const seen = { errors: 0, lines: 0 };

  for (let seed = 1; seed <= PROGRAMS; seed++) {
    const program = randomProgram(seed, STEPS);
    const expected = await outcomes(withCopies(real), program);
    const actual = await outcomes(ours, program);

    const at = expected.findIndex((result, step) => result !== actual[step]);
    expect(actual[at], `seed ${seed}:\n${program.slice(0, at + 1).join('\n')}\n`).toBe(
      expected[at],
    );

    seen.errors += expected.filter((result) => /^\w*Error: /.test(result)).length;
    seen.lines += expected.join('\n').match(/^\w+\{/gm)?.length ?? 0;
  }

  // The programs must neither only fail nor never fail.
  expect(seen.errors).toBeGreaterThan(5 * PROGRAMS);
  expect(seen.lines).toBeGreaterThan(100 * PROGRAMS);
});
