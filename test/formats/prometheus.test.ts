import fc from 'fast-check';
import { ManualClock, MetricRegistry, RegistrySnapshot } from 'shardmeter';
import { renderPrometheus } from 'shardmeter/prometheus';
import { describe, expect, it } from 'vitest';
import { captureWarnings } from '../support/checks';
import { referenceRegistry } from '../support/reference-registry';

const render = async (source, format?) => String(await renderPrometheus(source, { format }));
const samples = (text) => text.match(/^[^#\n].*/gm);

describe('the Prometheus text formats', () => {
  it.each([511, 512, 513, 1024, 1500])('give each of %i series its own labels', async (count) => {
    const registry = new MetricRegistry();
    const lines = Array.from({ length: count }, (_, id) => {
      const value = `${'é'.repeat(id % 7)}${id}`;
      registry.gaugeFamily('g', ['id'], { maxSeries: count }).with({ id: value }).setValue(id);
      return `g{id="${value}"} ${id}`;
    });

    const text = String(await renderPrometheus(registry));
    expect(text.match(/^g\{.*/gm).sort()).toEqual(lines.sort());
  });

  it('give each kind its type, name and unit', async () => {
    const { registry } = referenceRegistry();
    registry.counter('sent.total', { monotonic: true }).inc(2 ** 40);
    registry.timer('wait_seconds', { buckets: [0.5, 1], tags: { a: 1 } }).update(1, 'seconds');
    const text = await render(registry);

    expect(text.match(/(?<=^# TYPE ).*/gm)).toEqual([
      'db_query_seconds summary',
      'jobs_active gauge',
      'queue_size gauge',
      'requests_total counter',
      'response_bytes summary',
      'sent_total counter',
      'wait_seconds histogram',
    ]);
    expect(samples(text)).toEqual(
      expect.arrayContaining([
        'db_query_seconds{quantile="0.5"} 0.0055',
        'db_query_seconds_sum 0.055',
        'db_query_seconds_count 10',
        'sent_total 1099511627776',
        'wait_seconds_bucket{a="1",le="0.5"} 0',
        'wait_seconds_bucket{a="1",le="1"} 1',
        'wait_seconds_bucket{a="1",le="+Inf"} 1',
        'wait_seconds_count{a="1"} 1',
      ]),
    );
    expect(await render(registry.snapshot())).toBe(text);
  });

  it('write OpenMetrics with bare counter families and an end mark', async () => {
    const registry = new MetricRegistry();
    registry.meter('read.bytes', { unit: 'bytes', description: 'a "b"\nc' }).mark(3);

    expect(await render(registry, 'openmetrics')).toBe(
      '# HELP read_bytes a \\"b\\"\\nc\n# TYPE read_bytes counter\n# UNIT read_bytes bytes\nread_bytes_total 3\n# EOF\n',
    );
  });

  it('leave a family untyped in OpenMetrics if another has its name with _created', async () => {
    const registry = new MetricRegistry();
    const types = async () => (await render(registry, 'openmetrics')).match(/(?<=^# TYPE ).*/gm);
    registry.meter('orders');
    registry.meter('orders.created');
    expect(await types()).toEqual(['orders counter', 'orders_created_total unknown']);

    registry.remove('orders');
    expect(await types()).toEqual(['orders_created counter']);
  });

  it('keep the negative sums and quantiles that OpenMetrics forbids, untyped', async () => {
    const registry = new MetricRegistry();
    registry.histogram('h', { tags: { a: 1 } }).update(-2);
    registry.histogram('h', { tags: { a: 2 } }).update(2);
    const text = await render(registry, 'openmetrics');

    expect(text.match(/(?<=^# TYPE ).*/gm)).toEqual([
      'h unknown',
      'h_sum unknown',
      'h_count unknown',
    ]);
    expect(samples(text).sort()).toEqual(samples(await render(registry)).sort());
  });

  it('name a family anew when one with a better claim comes, and when it goes', async () => {
    const registry = new MetricRegistry();
    registry.counter('a.b').inc(1);
    expect(samples(await render(registry))).toEqual(['a_b 1']);

    registry.counter('a_b').inc(2);
    expect(samples(await render(registry)).join()).toMatch(/^a_b_\w{8} 1,a_b 2$/);

    registry.remove('a_b');
    expect(samples(await render(registry))).toEqual(['a_b 1']);
  });

  it('name families as a first scrape would, however they came and went', async () => {
    const endings = fc.constantFrom('total', 'sum', 'count', 'created', 'seconds', 'b');
    const key = fc
      .tuple(
        fc.constantFrom('a', 'a', 'z'),
        fc.constantFrom('.', '_'),
        fc.array(endings, { maxLength: 2 }),
      )
      .map(([first, separator, rest]) => [first, ...rest].join(separator));
    const kind = fc.constantFrom('counter', 'meter', 'histogram', 'timer');

    const property = fc.asyncProperty(
      fc.array(fc.tuple(key, kind), { size: 'medium', maxLength: 30 }),
      async (steps) => {
        using registry = new MetricRegistry();
        for (const [key, kind] of steps) {
          if (!registry.remove(key)) registry[kind](key);

          // A copy has new definitions, so nothing is remembered of it.
          const copy = RegistrySnapshot.deserialize(registry.snapshot().serialize());
          expect(await render(registry, 'openmetrics')).toBe(await render(copy, 'openmetrics'));
        }
      },
    );
    await fc.assert(property, { seed: 12, numRuns: 15 });
  });

  it('show the quantiles of an idle histogram as NaN, and keep its count', async () => {
    const clock = new ManualClock();
    const registry = new MetricRegistry({ clock });
    registry.histogram('h').updateMany(new Float64Array(1000).fill(1));
    clock.advance(30, 'minutes');

    expect(samples(await render(registry)).slice(-3)).toEqual([
      'h{quantile="0.999"} NaN',
      'h_sum 1000',
      'h_count 1000',
    ]);
  });

  it('keep apart the names and tags that cleaning would make alike', async () => {
    const registry = new MetricRegistry();
    for (const name of ['a.b', 'a_b', 'a b', 'h.count', '9']) registry.counter(name);
    registry.histogram('h', { buckets: [1], tags: { le: 1, 'x.y': 1, x_y: 2 } });
    registry.counter('e');
    registry.counter('e', { tags: { a: '' } });

    const series = samples(await render(registry));
    expect(new Set(series).size).toBe(11);
    expect(series).toEqual(expect.arrayContaining(['a_b 0', '_9 0', 'e{a="(empty)"} 0']));
    expect(series.join('\n')).toMatch(/^h_bucket\{le_\w{8}="1",x_y_\w{8}="1",x_y="2",le="1"\} 0$/m);
  });

  it('leave out a gauge that has no number, and warn of one that throws', async () => {
    const warnings = captureWarnings();
    const registry = new MetricRegistry();
    registry.gauge('a', () => true);
    registry.gauge('b', () => JSON.parse('{'));
    registry.gauge('c', () => 0.000045322);
    registry.gauge('d', () => 'text');

    expect(samples(await render(registry))).toEqual(['a 1', 'c 0.000045322']);
    expect((await warnings())[0].message).toContain('"b" could not be read: SyntaxError');
  });

  it('let the event loop turn during a scrape of 5,000 histograms', async () => {
    const registry = new MetricRegistry();
    const family = registry.histogramFamily('h', ['id']);
    const values = Float64Array.from({ length: 500 }, (_, index) => 1.02 ** index);
    for (let id = 0; id < 5000; id++) family.with({ id }).updateMany(values);

    let turns = 0;
    let timer = setImmediate(function count() {
      turns++;
      timer = setImmediate(count);
    });
    const text = await render(registry);
    clearImmediate(timer);

    expect(samples(text)).toHaveLength(40_000);
    expect(turns).toBeGreaterThan(2);
  });

  it('refuse an unknown format and a source that is none', async () => {
    await expect(render(new MetricRegistry(), 'xml')).rejects.toThrow(
      'format must be one of text, openmetrics',
    );
    await expect(render({})).rejects.toThrow('a registry or a snapshot');
  });
});
