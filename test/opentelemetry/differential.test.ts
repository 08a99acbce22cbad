// Random programs run on the SDK's provider and on ours, and in-memory exporters must get the same.
// `comparable` evens out the differences that docs/opentelemetry.md lists, and the programs avoid the rest.

import * as sdk from '@opentelemetry/sdk-metrics';
import fc from 'fast-check';
import { MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { expect, it } from 'vitest';
import { captureWarnings } from '../support/checks';

const { AggregationType, AggregationTemporality, DataPointType } = sdk;

const SYNCHRONOUS = ['Counter', 'UpDownCounter', 'Histogram', 'Gauge'];
const OBSERVABLE = ['ObservableCounter', 'ObservableUpDownCounter', 'ObservableGauge'];
const SCOPES = [['a'], ['a', '2'], ['b', '1', { schemaUrl: 'https://b' }]];

const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });

/** Quarters add up exactly in any order. */
const quarters = fc.integer({ min: -40, max: 4000 }).map((count) => count / 4);
const values = fc.oneof({ weight: 12, arbitrary: quarters }, fc.constantFrom('1', null, 2n));
const bounds = fc.uniqueArray(quarters, { maxLength: 5 });

const attributeSets = fc
  .tuple(
    fc.shuffledSubarray(['route', 'code', 'cached', 'list']),
    fc.record({
      route: fc.constantFrom('/', '', 'é"\n'),
      code: fc.constantFrom(200, -0.5),
      cached: fc.boolean(),
      list: fc.constantFrom(['a', 'b'], [1]),
    }),
  )
  .map(([names, all]) => Object.fromEntries(names.map((name) => [name, all[name]])));

const aggregations = fc.oneof(
  fc.record({ type: fc.constantFrom(0, 1, 2, 3) }),
  fc.record({
    type: fc.constant(AggregationType.EXPLICIT_BUCKET_HISTOGRAM),
    options: fc.record({ boundaries: bounds, recordMinMax: fc.boolean() }),
  }),
  fc.record({
    type: fc.constant(AggregationType.EXPONENTIAL_HISTOGRAM),
    options: fc.record({ maxSize: fc.constantFrom(4, 20, 160), recordMinMax: fc.boolean() }),
  }),
);

const instruments = fc.record({
  kind: fc.constantFrom(...SYNCHRONOUS, 'Histogram', ...OBSERVABLE),
  scope: fc.nat(SCOPES.length - 1),
  options: fc.record({
    description: maybe(fc.constant('About it')),
    unit: maybe(fc.constantFrom('s', '{job}')),
    valueType: maybe(fc.constantFrom(0, 1)),
    advice: maybe(fc.record({ explicitBucketBoundaries: bounds })),
  }),
  isBatched: fc.boolean(),
  views: fc.array(
    fc.record({
      description: maybe(fc.constant('As viewed')),
      aggregation: maybe(aggregations),
      allowed: maybe(fc.subarray(['route', 'code'])),
      denied: maybe(fc.subarray(['route', 'list'])),
    }),
    { maxLength: 2 },
  ),
});

const steps = fc.oneof(
  {
    weight: 10,
    arbitrary: fc.record({ on: fc.nat(), value: values, attributes: maybe(attributeSets) }),
  },
  { weight: 2, arbitrary: fc.record({ flush: fc.nat(2) }) },
);

const programs = fc.record({
  instruments: fc.array(instruments, { minLength: 1, maxLength: 4 }),
  steps: fc.array(steps, { minLength: 10, maxLength: 60, size: 'max' }),
});

/** Two scopes share each name. */
const nameAt = (at) => `metric.${at >> 1}`;
const scopeOf = (all, at) => SCOPES[(all[at & ~1].scope + (at & 1)) % SCOPES.length];

function viewsOf(all) {
  return all.flatMap(({ kind, views }, at) =>
    views.map(({ description, aggregation, allowed, denied }, number) => ({
      instrumentName: nameAt(at),
      meterName: scopeOf(all, at)[0],
      meterVersion: scopeOf(all, at)[1] ?? '',
      name: number > 0 ? `renamed.${at}` : undefined,
      description,
      ...(SYNCHRONOUS.includes(kind) && {
        aggregation,
        attributesProcessors: [
          allowed && sdk.createAllowListAttributesProcessor(allowed),
          denied && sdk.createDenyListAttributesProcessor(denied),
        ].filter(Boolean),
      }),
    })),
  );
}

/** Returns what a step does with the instrument. An observable's step sets what it observes from then on. */
function create(meter, name, { kind, options, isBatched, views }) {
  const instrument = meter[`create${kind}`](name, options);

  if (SYNCHRONOUS.includes(kind)) {
    // An interval with only zeros in it lowers the SDK's scale to 0 for good.
    const avoidsZero = views.some(
      ({ aggregation }) => aggregation?.type === AggregationType.EXPONENTIAL_HISTOGRAM,
    );
    const method = kind.endsWith('Counter') ? 'add' : 'record';
    return (value, attributes) =>
      instrument[method](avoidsZero && value > -1 && value < 1 ? 1 : value, attributes);
  }

  const state = new Map();
  if (isBatched) {
    const observe = (result) => state.forEach((args) => result.observe(instrument, ...args));
    meter.addBatchObservableCallback(observe, [instrument]);
  } else {
    instrument.addCallback((result) => state.forEach((args) => result.observe(...args)));
  }

  return (value, attributes = {}) => {
    if (typeof value !== 'number') return;

    const id = JSON.stringify(Object.entries(attributes).sort());
    const total = (state.get(id)?.[0] ?? 0) + Math.abs(value);
    state.set(id, [kind === 'ObservableCounter' ? total : value, attributes]);
  };
}

/** Counts by index at scale 6, or at the histogram's own if that is lower. */
function coarsened({ offset, bucketCounts }, scale) {
  const counts = {};
  bucketCounts.forEach((count, at) => {
    const index = (offset + at) >> Math.max(0, scale - 6);
    if (count > 0) counts[index] = (counts[index] ?? 0) + count;
  });
  return counts;
}

function comparableValue(value) {
  if (typeof value === 'number') return value + 0;

  const { count, sum, min, max, buckets, scale, zeroCount, positive, negative } = value;
  const summary = { count, sum, min: min + 0, max: max + 0 };
  if (buckets) return { ...summary, buckets };

  const sides = [positive, negative].map((side) => coarsened(side, scale));
  return { ...summary, zeroCount, sides, scale: Math.min(scale, 6) };
}

/** `gauges` has the last value of each gauge, which a delta reader of the SDK gets only once. */
function comparable(exported, gauges) {
  const points = {};
  for (const { scope, metrics } of exported.flatMap(({ scopeMetrics }) => scopeMetrics)) {
    for (const { descriptor, dataPoints, ...metric } of metrics) {
      const { name, description, unit, valueType, type } = descriptor;
      const { dataPointType, aggregationTemporality, isMonotonic } = metric;
      const stream = [scope.name, scope.version, scope.schemaUrl, name, description, unit];
      stream.push(valueType, type, dataPointType, aggregationTemporality, isMonotonic);

      for (const { attributes, value } of dataPoints) {
        const id = JSON.stringify([stream, Object.entries(attributes).sort()]);
        const isIdle =
          aggregationTemporality === AggregationTemporality.DELTA && !(value.count ?? value);

        expect(points).not.toHaveProperty([id]);
        if (dataPointType === DataPointType.GAUGE) gauges[id] = comparableValue(value);
        else if (!isIdle) points[id] = comparableValue(value);
      }
    }
  }
  return { ...points, ...gauges };
}

async function run(makeProvider, program) {
  const { CUMULATIVE, DELTA } = AggregationTemporality;
  const outputs = [CUMULATIVE, DELTA, DELTA].map((temporality) => {
    const exporter = new sdk.InMemoryMetricExporter(temporality);
    return { exporter, reader: new sdk.PeriodicExportingMetricReader({ exporter }), gauges: {} };
  });

  const provider = makeProvider({
    views: viewsOf(program.instruments),
    readers: outputs.map(({ reader }) => reader),
  });
  const actions = program.instruments.map((instrument, at, all) =>
    create(provider.getMeter(...scopeOf(all, at)), nameAt(at), instrument),
  );

  const exports = [];
  for (const step of [...program.steps, { flush: 0 }, { flush: 1 }, { flush: 2 }]) {
    if (step.flush === undefined) {
      actions[step.on % actions.length](step.value, step.attributes);
      continue;
    }

    const { exporter, reader, gauges } = outputs[step.flush];
    await reader.forceFlush();
    exports.push(comparable(exporter.getMetrics(), gauges));
    exporter.reset();
  }
  await provider.shutdown();
  return exports;
}

it('exports what the SDK does', async () => {
  captureWarnings();
  let points = 0;

  const property = fc.asyncProperty(programs, async (program) => {
    const registry = new MetricRegistry();
    const ours = await run((options) => new MeterProvider({ ...options, registry }), program);
    registry.close();

    expect(ours).toEqual(await run((options) => new sdk.MeterProvider(options), program));
    points += ours.flatMap(Object.keys).length;
  });

  await fc.assert(property, { seed: 21, numRuns: Number(process.env.RUNS ?? 60) });
  expect(points).toBeGreaterThan(1000);
});
