import { context, ROOT_CONTEXT, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { ManualClock, MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { renderPrometheus } from 'shardmeter/prometheus';
import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { inWorker } from '../support/workers';

beforeEach(() => void context.setGlobalContextManager(new AsyncLocalStorageContextManager()));
afterEach(() => {
  context.disable();
  vi.unstubAllEnvs();
});

/** A context whose span's ids are one digit over and over. */
function inSpan(digit, traceFlags = 1) {
  const ids = { traceId: digit.repeat(32), spanId: digit.repeat(16), traceFlags };
  return trace.setSpanContext(ROOT_CONTEXT, ids);
}

function rig() {
  const clock = new ManualClock();
  const registry = new MetricRegistry({ clock });
  const meter = new MeterProvider({ registry }).getMeter('shop');

  /** Each as its sample's name and labels, its digit and its value. */
  const exemplars = async () => {
    const text = String(await renderPrometheus(registry, { format: 'openmetrics' }));
    const lines = text.matchAll(/^(\S+) \S+ # \{trace_id="(\w)\2{31}",span_id="\2{16}"\} (\S+)/gm);
    return Array.from(lines, (line) => line.slice(1).join(' '));
  };
  return { clock, registry, meter, exemplars };
}

it('come from the active span or the given context, if it is sampled and valid', async () => {
  const { meter, exemplars } = rig();
  const jobs = meter.createCounter('jobs');
  const sizes = meter.createHistogram('size');

  context.with(inSpan('a'), () => {
    jobs.add(2);
    sizes.record(7, {}, inSpan('b'));
    sizes.record(20, {}, ROOT_CONTEXT);
    sizes.record(70, {}, inSpan('c', 0));
    sizes.record(700, {}, inSpan('0'));
  });
  expect(await exemplars()).toEqual(['jobs_total a 2', 'size_bucket{le="10"} b 7']);
});

it('are kept once a second for each bucket', async () => {
  const { clock, meter, exemplars } = rig();
  const sizes = meter.createHistogram('size', { advice: { explicitBucketBoundaries: [10] } });
  const digits = async () => (await exemplars()).map((one) => one.split(' ')[1]);

  for (const [digit, size] of Object.entries({ a: 1, b: 2, c: 99 })) {
    sizes.record(size, {}, inSpan(digit));
  }
  expect(await digits()).toEqual(['a', 'c']);

  clock.advance(1, 'seconds');
  sizes.record(3, {}, inSpan('d'));
  expect(await digits()).toEqual(['d', 'c']);
});

it("come from a worker's own spans", async () => {
  const { registry, exemplars } = rig();
  await inWorker(async ({ MetricRegistry }, handle) => {
    const load = (name) => import(name);
    const { context, trace } = await load('@opentelemetry/api');
    const { AsyncLocalStorageContextManager } = await load('@opentelemetry/context-async-hooks');
    const { MeterProvider } = await load('shardmeter/opentelemetry');
    const ids = { traceId: 'e'.repeat(32), spanId: 'e'.repeat(16), traceFlags: 1 };
    context.setGlobalContextManager(new AsyncLocalStorageContextManager());

    const meter = new MeterProvider({ registry: MetricRegistry.attach(handle) }).getMeter('shop');
    context.with(trace.setSpanContext(context.active(), ids), () =>
      meter.createCounter('jobs').add(1),
    );
  }, registry.share());

  expect(await exemplars()).toEqual(['jobs_total e 1']);
});

it('are turned off by the standard variable', async () => {
  vi.stubEnv('OTEL_METRICS_EXEMPLAR_FILTER', 'always_off');
  const { meter, exemplars } = rig();
  meter.createCounter('jobs').add(1, {}, inSpan('a'));
  expect(await exemplars()).toEqual([]);
});
