import { join } from 'node:path';
import { AggregationType, createAllowListAttributesProcessor } from '@opentelemetry/sdk-metrics';
import { expect, it } from 'vitest';
import { attributesOf, otlpReceiver } from '../support/otlp';
import { PROJECT, run, temporaryFolder } from '../support/processes';
import { eventually } from '../support/receivers';
import { inWorker, startWorker } from '../support/workers';
import { providerRig } from './readers';

it('one reader has the exact totals of eight workers, one of which is terminated as it records', async () => {
  const { registry, reader, delta } = providerRig();
  const progress = new Int32Array(new SharedArrayBuffer(4));

  const record = async ({ MetricRegistry }, { handle, id, progress }, post) => {
    const load = (name) => import(name);
    const { metrics } = await load('@opentelemetry/api');
    const { MeterProvider } = await load('shardmeter/opentelemetry');
    metrics.setGlobalMeterProvider(new MeterProvider({ registry: MetricRegistry.attach(handle) }));

    const meter = metrics.getMeter('pool');
    const [jobs, sizes] = [meter.createCounter('jobs'), meter.createHistogram('size')];
    meter.createObservableUpDownCounter('workers').addCallback((result) => result.observe(1));
    for (let job = 0; job < 10_000; job++) {
      jobs.add(1, { even: job % 2 === 0 });
      sizes.record(id + 1);
    }
    if (id > 0) return;

    post('recording');
    for (const spins = meter.createCounter('spins'); ; Atomics.add(progress, 0, 1)) spins.add(1);
  };
  const workers = Array.from({ length: 8 }, (_, id) =>
    startWorker(record, { handle: registry.share(), id, progress }),
  );

  await workers[0].next();
  await eventually(() => expect(Atomics.load(progress, 0)).toBeGreaterThan(0));
  await workers[0].terminate();
  await Promise.all(workers.slice(1).map(({ result }) => result));
  await eventually(async () => expect((await reader.values()).workers).toBe(7));

  for (const one of [reader, delta]) {
    const { jobs, size, spins } = await one.points();
    expect(jobs).toEqual([
      [{ even: false }, 40_000],
      [{ even: true }, 40_000],
    ]);
    expect(size).toMatchObject([[{}, { count: 80_000, sum: 360_000, min: 1, max: 8 }]]);
    expect([0, 1]).toContain(spins[0][1] - progress[0]);
  }
});

async function recordSizes({ MetricRegistry }, { handle, sizes, takesDeltas }) {
  const load = (name) => import(name);
  const { MeterProvider, MetricProducer } = await load('shardmeter/opentelemetry');
  const registry = MetricRegistry.attach(handle);
  const warned = new Promise((resolve) => {
    process.removeAllListeners('warning').once('warning', ({ message }) => resolve(message));
    setImmediate(resolve);
  });

  const meter = new MeterProvider({ registry }).getMeter('shop');
  for (const size of sizes) meter.createHistogram('size').record(size);
  if (takesDeltas) await new MetricProducer(registry, { temporality: 'delta' }).collect();
  return warned;
}

it("a delta has the extremes of other threads' values, or none if a reader there took them", async () => {
  const { registry, delta } = providerRig();
  const deltaAfter = async (sizes, takesDeltas = false) => {
    await inWorker(recordSizes, { handle: registry.share(), sizes, takesDeltas });
    const { count, min, max } = (await delta.values()).size;
    return { count, min, max };
  };

  expect(await deltaAfter([1, 100])).toEqual({ count: 2, min: 1, max: 100 });
  expect(await deltaAfter([20, 30])).toEqual({ count: 2, min: 20, max: 30 });
  expect(await deltaAfter([40, 50], true)).toEqual({ count: 2 });
});

it("a worker follows the views and the readers' choices of the thread that started it", async () => {
  const type = AggregationType.EXPONENTIAL_HISTOGRAM;
  const chosen = providerRig({ readers: [{ aggregationSelector: () => ({ type }) }] });
  await inWorker(recordSizes, { handle: chosen.registry.share(), sizes: [1] });
  expect(await chosen.reader.values()).toMatchObject({ size: { scale: 6, count: 1 } });

  const attributesProcessors = [createAllowListAttributesProcessor([])];
  const viewed = providerRig({
    views: [{ instrumentName: 'size', name: 'bytes', attributesProcessors }],
  });
  viewed.meter.createHistogram('size').record(1);
  const warning = await inWorker(recordSizes, { handle: viewed.registry.share(), sizes: [1] });

  expect(await viewed.reader.metrics()).toMatchObject([
    { descriptor: { name: 'bytes' }, dataPoints: [{ value: { count: 2 } }] },
  ]);
  expect(warning).toMatch("Give the worker's provider the views too");
});

it('under joinCluster, the primary exports for all, by a reader or by the reporter', async () => {
  const { target, requests } = await otlpReceiver();
  const program = join(PROJECT, 'test/opentelemetry/clustered.js');
  const env = { OTLP_URL: target.url, TMPDIR: temporaryFolder() };
  expect(await run(process.execPath, [program], { env })).toMatchObject({ code: 0, stderr: '' });

  expect(requests).toHaveLength(2);
  for (const { message } of requests) {
    const found = message.resourceMetrics[0].scopeMetrics.flatMap(({ scope, metrics }) =>
      metrics.map(({ name, sum, histogram }) => {
        const [{ attributes, ...point }] = (sum ?? histogram)?.dataPoints ?? [{}];
        return [`${scope.name} ${name}`, { attributes: attributesOf(attributes), ...point }];
      }),
    );
    expect(Object.fromEntries(found)).toMatchObject({
      'a calls': { asDouble: 2, attributes: { code: 200n } },
      'b calls': { asDouble: 20 },
      'a size': { count: 2, min: 1, max: 2 },
      'a processes': { asDouble: 1 },
    });
  }
});
