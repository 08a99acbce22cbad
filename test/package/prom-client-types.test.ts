import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PROJECT, run, temporaryFolder } from '../support/processes';

const FOR_BOTH = `
  import client, * as all from 'LIBRARY';
  import { Counter, Gauge, Histogram, Pushgateway, Registry, Summary, register } from 'LIBRARY';
  import type { CounterConfiguration, LabelValues, Metric, OpenMetricsContentType } from 'LIBRARY';

  const names = ['method', 'code'] as const;
  const options: CounterConfiguration<'method' | 'code'> = { name: 'a', help: 'h', labelNames: names };
  const counter = new Counter(options);
  const labels: LabelValues<'method' | 'code'> = { code: 200 };
  counter.inc(labels, 2);
  counter.inc({ labels, value: 1, exemplarLabels: labels });
  // @ts-expect-error
  counter.inc({ other: 1 });
  // @ts-expect-error
  counter.inc('1');

  const child: client.Counter.Internal = counter.labels('GET', '200');
  const same: client.Counter<'method' | 'code'> & all.Counter<'method' | 'code'> = counter;
  const gauge = new Gauge({ name: 'g', help: 'h', async collect() { this.set(1); } });
  const seconds: number = gauge.startTimer()();
  const histogram = new Histogram({ name: 'h', help: 'h', labelNames: ['a'], buckets: client.linearBuckets(1, 1, 2) });
  const timer: Histogram.Internal<'a'> = histogram.labels({ a: 1 });
  histogram.startTimer({ a: 1 }, { a: 2 })({ a: 3 }, {});
  histogram.zero({ a: 1 });
  const config: Summary.Config = { percentiles: [0.5] };
  new Summary({ name: 's', help: 'h', maxAgeSeconds: 1, ageBuckets: 2, ...config }).observe(1);

  const open = new Registry<OpenMetricsContentType>();
  open.setContentType(Registry.OPENMETRICS_CONTENT_TYPE);
  new Counter({ name: 'b', help: 'h', registers: [open, register], enableExemplars: true, aggregator: 'max' });
  client.collectDefaultMetrics({ register: open, prefix: 'a_', labels: { a: 1 } });
  const list: string[] = client.collectDefaultMetrics.metricsList;
  const merged: client.Registry = Registry.merge([register, new Registry()]);
  const found: Metric<'a'> | undefined = merged.getSingleMetric<'a'>('h');
  const cast = register.getSingleMetric('a') as Counter<string>;
  if (found instanceof Histogram) found.observe({ a: 1 }, 1);
  register.registerMetric(counter);

  const parameters: Pushgateway.Parameters = { jobName: 'a', groupings: { a: 'b' } };
  new Pushgateway('url', { timeout: 1 }, open).pushAdd(parameters).then(({ resp, body }) => [resp, body]);
  client.AggregatorRegistry.setRegistries([register, open]);
  const text: Promise<string> = new client.AggregatorRegistry().clusterMetrics();
  histogram.get().then(({ values }) => values.map(({ metricName, labels, value }) => [metricName, labels.a, value + 1]));

  // A subclass may use the names that prom-client does not declare.
  class Named extends Counter<string> { name = 1; private type = 2; hashMap = 3; }
  class Own extends Registry { private _metrics = 1; override async metrics() { return ''; } }
  const stub: Pick<Counter<string>, 'inc'> = { inc() {} };`;

const FOR_15 = `
  register.getMetricsAsArray().filter(({ type }) => type === all.MetricType.Counter);
  const kind: all.MetricType = register.getMetricsAsArray()[0].type;
  const plain: client.PrometheusContentType = register.contentType;
  new Counter({ name: 'c', help: 'h' }).inc({ any: 1 });`;

const FOR_SUCCESSOR = `
  register.getMetricsAsArray('sum').filter(({ type }) => type === 'counter');
  const kind: all.MetricType = 'gauge';
  register.setContentType(client.openMetricsContentType);
  const any: Registry = new Registry(client.openMetricsContentType);
  new client.WorkerRegistry(client.prometheusContentType).workerMetrics();
  new client.ClusterRegistry().clusterMetrics();
  new Pushgateway('url', register).push(parameters);
  register.getMetricsAsString(counter);
  client.collectDefaultMetrics({ eventLoopUtilizationTimeout: 5 });`;

/** Without the alias, middleware keeps the types of the real package. */
const MIXED = `
  import real from 'prom-client';
  import ours from 'shardmeter/prom-client';
  import { renderPrometheus } from 'shardmeter/prometheus';

  const theirs: real.Registry = ours.register;
  ours.register.registerMetric(new real.Counter({ name: 'a', help: 'h', registers: [ours.register] }));
  real.register.registerMetric(new ours.Gauge({ name: 'b', help: 'h', registers: [real.register] }));
  renderPrometheus(ours.register);`;

test("programs that compile against either package's types compile against ours", async () => {
  const cwd = temporaryFolder();
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(PROJECT, join(cwd, 'node_modules/shardmeter'));
  for (const name of ['prom-client', '@prometheus-io', '@types']) {
    symlinkSync(join(PROJECT, 'node_modules', name), join(cwd, 'node_modules', name));
  }

  const files = {
    'real-15.cts': (FOR_BOTH + FOR_15).replaceAll('LIBRARY', 'prom-client'),
    'real-successor.cts': (FOR_BOTH + FOR_SUCCESSOR).replaceAll('LIBRARY', '@prometheus-io/client'),
    'mixed.mts': MIXED,
  };
  for (const extension of ['cts', 'mts']) {
    for (const [name, rest] of Object.entries({ 15: FOR_15, successor: FOR_SUCCESSOR })) {
      const source = (FOR_BOTH + rest).replaceAll('LIBRARY', 'shardmeter/prom-client');
      files[`ours-${name}.${extension}`] = source;
    }
  }
  for (const [name, source] of Object.entries(files)) writeFileSync(join(cwd, name), source);

  const flags = '--strict --noEmit --module nodenext --target es2022 --lib es2022 --types node';
  const tsc = join(PROJECT, 'node_modules/.bin/tsc');
  const result = await run(tsc, [...flags.split(' '), ...Object.keys(files)], { cwd });
  expect(result.stdout).toBe('');
  expect(result.code).toBe(0);
});
