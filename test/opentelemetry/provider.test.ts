// What the differential test cannot show: where ours differs from the SDK, and what the SDK lacks.

import { setTimeout } from 'node:timers/promises';
import * as sdk from '@opentelemetry/sdk-metrics';
import { ManualClock, MetricRegistry, NoopMetricRegistry, RegistrySnapshot } from 'shardmeter';
import { MeterProvider, MetricProducer } from 'shardmeter/opentelemetry';
import { renderPrometheus } from 'shardmeter/prometheus';
import { beforeEach, describe, expect, it } from 'vitest';
import { captureWarnings, expectError } from '../support/checks';
import { runScript } from '../support/processes';
import { DELTA, providerRig, PullReader } from './readers';

const { AggregationType, DataPointType } = sdk;

let warnings;
beforeEach(() => {
  const captured = captureWarnings();
  warnings = async () => (await captured()).map(({ message }) => message);
});

const scraped = async (registry, options = {}) => String(await renderPrometheus(registry, options));

describe('recording', () => {
  it('never throws, and drops a bad value with one warning', async () => {
    const { meter, reader } = providerRig();
    const counter = meter.createCounter('jobs');
    const hostile = {
      get name() {
        throw new Error('no');
      },
    };

    for (const value of [-1, NaN, Infinity, '1', undefined, Symbol()]) counter.add(value);
    counter.add(1, hostile);
    for (const attributes of [null, { a: undefined, b: null, c: {}, '': 1 }]) {
      counter.add(1, attributes);
    }
    counter.add(1, {}, 'no context');

    expect(await reader.points()).toEqual({ jobs: [[{}, 3]] });
    expect(await warnings()).toEqual(['The instrument "jobs" dropped a value: -1 is negative']);
  });

  it('goes on in the other streams if a processor throws', async () => {
    const process = () => expect.unreachable();
    const { meter, reader } = providerRig({
      views: [
        { instrumentName: 'jobs', attributesProcessors: [{ process }] },
        { instrumentName: 'jobs', name: 'kept' },
      ],
    });
    meter.createCounter('jobs').add(1);
    expect(await reader.values()).toEqual({ kept: 1 });
  });

  it('does nothing on a no-op or closed registry, or through a meter from after shutdown', async () => {
    const { provider, registry } = providerRig();
    await provider.shutdown();
    provider.getMeter('late').createCounter('jobs').add(1);
    expect(registry.getNames()).toEqual([]);

    registry.close();
    for (const other of [registry, new NoopMetricRegistry()]) {
      new MeterProvider({ registry: other }).getMeter('m').createGauge('level').record(1);
      expect(other.getNames()).toEqual([]);
    }
  });

  it('needs no package of OpenTelemetry', async () => {
    const { stdout } = await runScript(`
      import { register } from 'node:module';
      const refuse = 'export const resolve = (name, c, next) => next(name.replace(/^@opentelemetry/, "missing"))';
      register('data:text/javascript,' + refuse);

      const { metrics } = await import('shardmeter');
      const { MeterProvider } = await import('shardmeter/opentelemetry');
      new MeterProvider().getMeter('m').createCounter('jobs').add(2);
      console.log(metrics.snapshot().get('jobs').count);`);
    expect(stdout).toBe('2\n');
  });
});

describe('the cardinality limit', () => {
  const OVERFLOW = { 'otel.metric.overflow': true };

  it.each([
    ['a view', { views: [{ instrumentName: '*', aggregationCardinalityLimit: 2 }] }],
    ['a reader', { readers: [{ cardinalitySelector: () => 2 }] }],
  ])('of %s sends the rest to the overflow series, and loses nothing', async (_, options) => {
    const { meter, reader } = providerRig(options);
    const ids = [0, 1, 2, 3, 0];
    for (const id of ids) meter.createCounter('added').add(1, { id });
    meter.createObservableCounter('seen').addCallback((result) => {
      for (const id of ids) result.observe(1, { id });
    });

    expect(await reader.points()).toEqual({
      added: [
        [{ id: 0 }, 2],
        [{ id: 1 }, 1],
        [OVERFLOW, 2],
      ],
      seen: [
        [{ id: 0 }, 1],
        [{ id: 1 }, 1],
        [OVERFLOW, 2],
      ],
    });
  });

  it('is 2,000 by default', async () => {
    const { meter, reader } = providerRig();
    const counter = meter.createCounter('jobs');
    for (let id = 0; id < 2005; id++) counter.add(1, { id });

    const { jobs } = await reader.points();
    expect([jobs.length, jobs.at(-1)]).toEqual([2001, [OVERFLOW, 5]]);
  });
});

describe('a second registration', () => {
  it('is the same instrument, under the first spelling, description and advice', async () => {
    const { meter, reader } = providerRig();
    const advice = (bound) => ({ explicitBucketBoundaries: [bound] });
    meter.createHistogram('Size', { description: 'first', advice: advice(1) }).record(1);
    meter.createHistogram('size', { description: 'second', advice: advice(2) }).record(2);

    expect(await reader.metrics()).toMatchObject([
      {
        descriptor: { name: 'Size', description: 'first' },
        dataPoints: [{ value: { buckets: { boundaries: [1], counts: [1, 1] } } }],
      },
    ]);
    expect(await warnings()).toEqual([expect.stringContaining('letter case')]);
  });

  it('of another kind or unit is exported too, with a warning', async () => {
    const { meter, reader, registry } = providerRig();
    registry.timer('jobs');
    meter.createCounter('jobs').add(1);
    meter.createCounter('jobs', { unit: 's' }).add(2);
    meter.createGauge('jobs').record(3);

    const found = (await reader.metrics()).map((one) => [
      one.descriptor.name,
      one.dataPoints[0].value,
    ]);
    expect(found.sort()).toEqual([1, 2, 3].map((value) => ['jobs', value]));
    expect(await warnings()).toEqual([expect.stringContaining('registered twice')]);
  });

  it('with an invalid name warns, and works if it can be stored', async () => {
    const { meter, reader } = providerRig();
    for (const name of ['1 st', '', undefined]) meter.createCounter(name).add(1);

    expect(await reader.values()).toEqual({ '1 st': 1 });
    expect((await warnings())[0]).toMatch('"1 st" of "shop" has an invalid name');
  });
});

describe('callbacks', () => {
  it('are awaited, added once, and can be removed', async () => {
    const { meter, reader } = providerRig();
    const [a, b, c] = ['a', 'b', 'c'].map((name) => meter.createObservableGauge(name));
    let runs = 0;
    const single = async (result) => result.observe(await setTimeout(5, ++runs));
    const batch = (result) => [a, b, c].forEach((one) => result.observe(one, 7, { batch: true }));

    a.addCallback(single);
    a.addCallback(single);
    meter.addBatchObservableCallback(batch, [b, c]);
    expect(await reader.points()).toMatchObject({ a: [[{}, 1]], b: [[{}, 7]], c: [[{}, 7]] });

    meter.removeBatchObservableCallback(batch, [c, b]);
    expect(await reader.values()).toEqual({ a: 2 });
    a.removeCallback(single);
    expect(await reader.values()).toEqual({});
  });

  it("that fail are in the collection's errors, and cost only their own values", async () => {
    const { meter, reader } = providerRig();
    const error = new Error('down');
    meter.createObservableGauge('good').addCallback((result) => result.observe(1));
    meter.createObservableGauge('bad').addCallback(async (result) => {
      result.observe(1);
      throw error;
    });

    expect((await reader.collect()).errors).toEqual([error]);
    expect(await reader.values()).toEqual({ good: 1 });
  });

  it('give sums whose deltas add up, though a series is away for a while or a total restarts', async () => {
    const { meter, delta } = providerRig();
    let value;
    const observe = (result) => value && result.observe(value);
    meter.createObservableCounter('total').addCallback(observe);
    meter.createObservableUpDownCounter('level').addCallback(observe);

    const deltas = [];
    for (value of [10, undefined, undefined, 15, 4]) deltas.push(await delta.values());
    expect(deltas).toEqual([
      { total: 10, level: 10 },
      {},
      {},
      { total: 5, level: 5 },
      { total: 4, level: -11 },
    ]);
  });

  it('add up the series that a view makes one', async () => {
    const attributesProcessors = [sdk.createDenyListAttributesProcessor(['cpu'])];
    const { meter, reader } = providerRig({
      views: [{ instrumentName: 't?me', attributesProcessors }],
    });
    meter.createObservableCounter('time').addCallback((result) => {
      for (const [cpu, seconds] of [
        [0, 9],
        [0, 1],
        [1, 2],
      ]) {
        result.observe(seconds, { cpu });
      }
    });
    expect(await reader.points()).toEqual({ time: [[{}, 3]] });
  });

  it('run for the last export, and no more after it', async () => {
    const exporter = new sdk.InMemoryMetricExporter(1);
    const registry = new MetricRegistry();
    const readers = [new sdk.PeriodicExportingMetricReader({ exporter })];
    const provider = new MeterProvider({ registry, readers });
    let runs = 0;
    provider
      .getMeter('m')
      .createObservableGauge('runs')
      .addCallback((result) => result.observe(++runs));

    await provider.forceFlush();
    await provider.shutdown();
    await provider.shutdown();
    registry.snapshot();
    expect([runs, exporter.getMetrics().length]).toEqual([2, 2]);
  });
});

describe('readers', () => {
  it('each have their own start times', async () => {
    const clock = new ManualClock();
    const readers = [{}, DELTA, DELTA].map((options) => new PullReader(options));
    const provider = new MeterProvider({ registry: new MetricRegistry({ clock }), readers });
    const counter = provider.getMeter('m').createCounter('jobs');

    const spanOf = async (reader) => {
      clock.advance(1, 'seconds');
      counter.add(1);
      const [{ startTime, endTime, value }] = (await reader.metrics())[0].dataPoints;
      return [startTime[0], endTime[0], value];
    };
    const spans = [];
    for (const reader of [...readers, ...readers]) spans.push(await spanOf(reader));
    expect(spans.slice(3)).toEqual([
      [spans[0][0], 4, 4],
      [2, 5, 3],
      [3, 6, 3],
    ]);
  });

  it('each get the aggregation that they choose, unless a view has chosen', async () => {
    const choices = [0, AggregationType.EXPONENTIAL_HISTOGRAM, AggregationType.DROP];
    const { meter, readers } = providerRig({
      readers: choices.map((type) => ({ aggregationSelector: () => ({ type }) })),
      views: [{ instrumentName: 'viewed' }],
    });
    for (const name of ['plain', 'viewed']) {
      [0, 4].forEach((value) => meter.createHistogram(name).record(value));
    }

    const { HISTOGRAM, EXPONENTIAL_HISTOGRAM } = DataPointType;
    const all = await Promise.all(readers.map((reader) => reader.metrics()));
    expect(all.map((metrics) => metrics.map(({ dataPointType }) => dataPointType))).toEqual([
      [HISTOGRAM, HISTOGRAM],
      [EXPONENTIAL_HISTOGRAM, HISTOGRAM],
      [HISTOGRAM],
    ]);
    expect(all[1][0].dataPoints[0].value).toMatchObject({ count: 2, zeroCount: 1, min: 0, max: 4 });
  });

  it('get the resource, and each instrument once beside a MetricProducer', async () => {
    const registry = new MetricRegistry();
    const resource = { attributes: { 'service.name': 'shop' } };
    const reader = new PullReader({ metricProducers: [new MetricProducer(registry)] });
    new MeterProvider({ registry, resource, readers: [reader] })
      .getMeter('m')
      .createCounter('a')
      .add(1);
    registry.counter('b').inc();

    expect((await reader.collect()).resourceMetrics.resource).toBe(resource);
    expect(await reader.metrics()).toMatchObject([
      { scope: { name: 'm' }, descriptor: { name: 'a' } },
      { scope: { name: 'shardmeter' }, descriptor: { name: 'b' } },
    ]);
  });

  it('can be given serialised snapshots, with their types and extremes', async () => {
    const copies = [5, 50].map((value) => {
      const { meter, registry } = providerRig();
      meter.createHistogram('size').record(value, { code: 200 });
      return RegistrySnapshot.deserialize(registry.snapshot().serialize());
    });

    const { resourceMetrics } = await new MetricProducer(RegistrySnapshot.merge(copies)).collect();
    expect(resourceMetrics.scopeMetrics).toMatchObject([
      {
        scope: { name: 'shop' },
        metrics: [
          { dataPoints: [{ attributes: { code: 200 }, value: { count: 2, min: 5, max: 50 } }] },
        ],
      },
    ]);
  });
});

describe('in Prometheus', () => {
  it.each([
    ['Counter', 'jobs.done', '{job}', 'jobs_done_total counter'],
    ['Counter', 'cpu.seconds.total', 's', 'cpu_seconds_total counter'],
    ['Counter', 'net..io', 'By', 'net_io_bytes_total counter'],
    ['Counter', 'hits', '1', 'hits_total counter'],
    ['UpDownCounter', 'queue-size', '1', 'queue_size gauge'],
    ['Gauge', 'cpu.utilization', '1', 'cpu_utilization_ratio gauge'],
    ['Gauge', 'speed', 'm/s', 'speed_meters_per_second gauge'],
    ['Gauge', 'load', '{request}/s', 'load_per_second gauge'],
    ['Histogram', 'db/wait', 'ms', 'db_wait_milliseconds histogram'],
  ])('a %s %s in %s is %s', async (kind, name, unit, expected) => {
    const { meter, registry } = providerRig();
    meter[`create${kind}`](name, { unit })[kind.endsWith('Counter') ? 'add' : 'record'](1);
    expect(await scraped(registry)).toContain(`# TYPE ${expected}\n`);
  });

  it('one name in two scopes is one family, with labels for the scope', async () => {
    const { provider, registry } = providerRig();
    provider.getMeter('http', '1').createCounter('calls', { unit: 's' }).add(1, { ok: true });
    provider.getMeter('undici', '2').createCounter('calls', { unit: 's' }).add(2, { ok: true });

    const text = await scraped(registry, { format: 'openmetrics' });
    expect(text).toContain('# UNIT calls_seconds seconds\n');
    expect(text.match(/^calls.*/gm)).toEqual([
      'calls_seconds_total{ok="true",otel_scope_name="http",otel_scope_version="1"} 1',
      'calls_seconds_total{ok="true",otel_scope_name="undici",otel_scope_version="2"} 2',
    ]);
  });
});

it.each([
  [{ views: [{ name: 'x' }] }, 'views[0] selects nothing'],
  [{ views: [{ name: 'x', instrumentName: 'a*' }] }, 'without wildcards'],
  [{ views: [{ meterName: 'a', aggregation: { type: 9 } }] }, 'aggregation.type'],
  [{ views: [{ meterName: 'a', aggregationCardinalityLimit: 0 }] }, 'aggregationCardinalityLimit'],
  [{ views: [{ meterName: 'a', attributesProcessors: ['a'] }] }, 'attributesProcessors'],
  [{ readers: [{}] }, 'readers'],
  [{ registry: {} }, 'registry'],
  [{ reader: [] }, '"reader" is not an option'],
])('refuses %j', (options, text) => {
  expectError(() => new MeterProvider(options), 'INVALID_OPTION', text);
});
