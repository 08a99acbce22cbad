import { runInNewContext } from 'node:vm';
import { CachedGauge, Gauge, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { renderJson } from 'shardmeter/json';
import { MetricProducer } from 'shardmeter/opentelemetry';
import { renderPrometheus } from 'shardmeter/prometheus';
import { LoggerReporter } from 'shardmeter/reporters';
import { describe, expect, it } from 'vitest';
import { captureWarnings } from '../support/checks';
import { inWorker, startWorker } from '../support/workers';

const gaugesIn = async (source) => JSON.parse(await renderJson(source)).gauges;

describe("a gauge's value", () => {
  it.each([
    ['a Set', new Set(['a', 'b']), ['a', 'b']],
    ['a Set of another realm', runInNewContext('new Set([1])'), [1]],
    ['a Map', new Map([['a', new Set([1n])]]), { a: [1] }],
    [
      'a Map with other keys',
      new Map([1, '1'].map((key) => [key, 0])),
      [
        [1, 0],
        ['1', 0],
      ],
    ],
    ['a typed array', BigInt64Array.of(1n, 2n), [1, 2]],
    ['a bigint in an object', { bytes: 2n ** 40n }, { bytes: 2 ** 40 }],
    ['an Error', new RangeError('full'), 'RangeError: full'],
  ])('that is %s has a JSON form, also once serialised', async (_, given, value) => {
    const registry = new MetricRegistry();
    const gauge = registry.gauge('g', () => given);
    const copy = RegistrySnapshot.deserialize(registry.snapshot().serialize());

    expect(gauge.getValue()).toBe(given);
    expect(await gaugesIn(registry)).toEqual({ g: { value } });
    expect(await gaugesIn(copy)).toEqual({ g: { value } });
  });

  it("that is a Set in another thread is an array in this one's", async () => {
    const registry = new MetricRegistry();
    await startWorker(({ MetricRegistry }, handle) => {
      globalThis.kept = MetricRegistry.attach(handle).gauge('g', () => new Set(['main']));
    }, registry.share()).result;

    expect(await gaugesIn(registry)).toEqual({ g: { value: ['main'] } });
  });

  it('that is a huge Set, or one that holds itself, is an error', async () => {
    captureWarnings();
    const registry = new MetricRegistry();
    const loop = new Set();
    registry.gauge('huge', () => new Set(Array(10_000).keys()));
    registry.gauge('loop', () => loop.add(loop));

    const gauges = await gaugesIn(registry);
    expect(gauges.huge.error).toContain('at most 8192 characters');
    expect(gauges.loop.error).toContain('RangeError');
  });
});

describe('a subclass of Gauge that overrides getValue()', () => {
  class QueueSize extends Gauge {
    queue = [1, 2, 3];

    getValue() {
      return this.queue.length;
    }
  }

  it('is in every output', async () => {
    const registry = new MetricRegistry();
    const gauge = registry.register('size', new QueueSize());
    gauge.queue.push(4);

    const logged = [];
    await new LoggerReporter(registry, { logger: { info: (one) => logged.push(one) } }).report();
    const { resourceMetrics } = await new MetricProducer(registry).collect();

    expect(logged).toMatchObject([{ value: 4 }]);
    expect(resourceMetrics.scopeMetrics[0].metrics[0].dataPoints).toMatchObject([{ value: 4 }]);
    expect(String(await renderPrometheus(registry))).toContain('\nsize 4\n');
    expect(await gaugesIn(registry)).toEqual({ size: { value: 4 } });
  });

  it('is read by other threads', async () => {
    const registry = new MetricRegistry();
    registry.register('size', new QueueSize());

    const read = ({ MetricRegistry }, handle) =>
      MetricRegistry.attach(handle).gauge('size').getValue();
    expect(await inWorker(read, registry.share())).toBe(3);
  });

  it('can build on the value that was set, or on the function that was given', () => {
    const doubled = (Base) =>
      class extends Base {
        getValue() {
          return 2 * super.getValue();
        }
      };
    const registry = new MetricRegistry();
    const values = () => Array.from(registry.snapshot(), ({ value }) => value);

    const set = new (doubled(Gauge))();
    set.setValue(1);
    registry.register('a', set);
    registry.register('b', new (doubled(CachedGauge))(() => 10, '1m'));
    expect([values(), values()]).toEqual([
      [2, 20],
      [2, 20],
    ]);

    set.setValue(4);
    expect([set.getValue(), values()]).toEqual([8, [8, 20]]);
  });
});
