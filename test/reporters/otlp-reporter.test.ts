import { gzipSync } from 'node:zlib';
import { ManualClock, MetricRegistry, UniformReservoir } from 'shardmeter';
import { configure } from 'shardmeter/config';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { OtlpReporter } from 'shardmeter/reporters';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { otlpSettings } from '../../src/reporters/otlp-options';
import { captureWarnings, expectError } from '../support/checks';
import { start } from '../support/configs';
import { answer, attributesOf, otlpReceiver, Request, Response } from '../support/otlp';

const DELTA = 'AGGREGATION_TEMPORALITY_DELTA';
const CUMULATIVE = 'AGGREGATION_TEMPORALITY_CUMULATIVE';
const PROTOBUF = { 'content-type': 'application/x-protobuf' };

afterEach(() => void vi.unstubAllEnvs());

async function rig(options = {}, registry = new MetricRegistry()) {
  const receiver = await otlpReceiver();
  const errors = [];
  const reporter = new OtlpReporter(registry, {
    ...receiver.target,
    onError: (error) => errors.push(error),
    ...options,
  });

  const report = () => reporter.report().then(receiver.take);
  const meter = new MeterProvider({ registry }).getMeter('shop', '2.0', { schemaUrl: 'https://s' });
  const jobs = registry.counter('jobs', { monotonic: true });
  return { ...receiver, registry, reporter, report, errors, meter, jobs };
}

describe('the bytes', () => {
  it('hold every kind of metric', async () => {
    const { registry, report, jobs } = await rig({ prefix: 'shop', percentiles: [0.5] });
    jobs.inc(2.5);
    registry.counter('open').dec(3);
    registry.gauge('heap', () => 7, { unit: 'bytes', description: 'In use' });
    registry.gauge('state', () => 'up');
    registry.timer('fixed', { buckets: [0.1, 1] }).update(100, 'milliseconds');
    registry.histogram('sketch').updateMany([-2, 0, 4, 4]);
    registry.histogram('sample', { reservoir: new UniformReservoir() }).updateMany([1, 2, 3]);

    expect(await report()).toEqual({
      'shop.jobs': expect.objectContaining({
        type: 'sum',
        scope: { name: 'shardmeter' },
        isMonotonic: true,
        aggregationTemporality: CUMULATIVE,
        points: [expect.objectContaining({ asDouble: 2.5 })],
      }),
      'shop.open': expect.not.objectContaining({ isMonotonic: true }),
      'shop.heap': expect.objectContaining({ type: 'gauge', unit: 'By', description: 'In use' }),
      'shop.fixed': expect.objectContaining({
        unit: 's',
        points: [
          expect.objectContaining({ sum: 0.1, explicitBounds: [0.1, 1], bucketCounts: [1, 0, 0] }),
        ],
      }),
      'shop.sketch': expect.objectContaining({
        points: [
          expect.objectContaining({
            count: 4,
            scale: 6,
            zeroCount: 1,
            negative: { offset: 63, bucketCounts: [1] },
            positive: { offset: 127, bucketCounts: [2] },
          }),
        ],
      }),
      'shop.sample': expect.objectContaining({ points: [expect.objectContaining({ count: 3 })] }),
      'shop.sample.quantile': expect.objectContaining({
        points: [expect.objectContaining({ asDouble: 2, attributes: { quantile: '0.5' } })],
      }),
    });
  });

  it("keep an instrument's scope and types, and have no field that OTLP lacks", async () => {
    const { meter, reporter, requests, take } = await rig({ resource: { up: true, ids: [1, 2] } });
    const attributes = { text: '"😀\n', code: -200, ratio: 0.5, ok: false, list: ['a', null] };
    meter.createUpDownCounter('depth', { valueType: 0, unit: '{job}' }).add(-(2 ** 40), attributes);
    meter.createHistogram('size').record(3);

    await reporter.report();
    const [{ body, message, method, url, headers }] = requests;
    expect({ method, url, ...headers }).toMatchObject({
      method: 'POST',
      url: '/v1/metrics',
      ...PROTOBUF,
    });
    expect(Request.encode(Request.decode(body)).finish()).toHaveLength(body.length);
    expect(attributesOf(message.resourceMetrics[0].resource.attributes)).toMatchObject({
      'telemetry.sdk.name': 'shardmeter',
      up: true,
      ids: [1n, 2n],
    });

    const { depth, size } = take();
    expect(depth).toMatchObject({
      scope: { name: 'shop', version: '2.0' },
      schemaUrl: 'https://s',
      unit: '{job}',
      points: [{ asInt: -(2 ** 40), attributes: { ...attributes, code: -200n } }],
    });
    expect(size.points).toMatchObject([{ count: 1, sum: 3, min: 3, max: 3 }]);
  });

  it('give a time to the nanosecond', async () => {
    const clock = new ManualClock();
    const { reporter, requests } = await rig({}, new MetricRegistry({ clock }));
    clock.advance(1_800_000_000_123, 'milliseconds');
    await reporter.report();

    const [scope] = Request.decode(requests[0].body).resourceMetrics[0].scopeMetrics;
    const { low, high } = scope.metrics[0].sum.dataPoints[0].timeUnixNano;
    expect((BigInt(high) << 32n) + BigInt(low >>> 0)).toBe(BigInt(clock.getTime()) * 1_000_000n);
  });

  it.each([
    [undefined, 'histogram', 'exponentialHistogram'],
    ['explicit', 'histogram', 'histogram'],
    ['exponential', 'exponentialHistogram', 'exponentialHistogram'],
  ])('follow histograms: %s', async (histograms, withBuckets, without) => {
    const { registry, report } = await rig({ histograms });
    registry.timer('a', { buckets: [1] }).update(1, 'seconds');
    registry.timer('b').update(1, 'seconds');
    expect(await report()).toMatchObject({ a: { type: withBuckets }, b: { type: without } });
  });

  it('carry each exemplar, with its ids in their own fields', async () => {
    const { registry, report } = await rig();
    const ids = { trace_id: 'ab'.repeat(16), span_id: 'cd'.repeat(8) };
    registry.timer('slow').update(2, 'seconds', { ...ids, user: 'ann' });

    const [exemplar] = (await report()).slow.points[0].exemplars;
    expect(exemplar.asDouble).toBe(2);
    expect(exemplar.traceId.toString('hex')).toBe(ids.trace_id);
    expect(exemplar.spanId.toString('hex')).toBe(ids.span_id);
    expect(attributesOf(exemplar.filteredAttributes)).toEqual({ user: 'ann' });
  });

  it('are compressed on request', async () => {
    const { reporter, requests, take } = await rig({ compression: 'gzip' });
    await reporter.report();
    expect(requests[0].headers['content-encoding']).toBe('gzip');
    expect(take()).toHaveProperty('jobs');
  });
});

describe('deltas', () => {
  it('follow each other without a gap, and leave idle series out', async () => {
    const { jobs, report, registry } = await rig({ temporality: 'delta' });
    registry.counter('open').inc();
    jobs.inc(5);
    const first = await report();
    jobs.inc(2);
    const second = await report();

    expect(second.jobs).toMatchObject({ aggregationTemporality: DELTA, points: [{ asDouble: 2 }] });
    expect(second.jobs.points[0].startTimeUnixNano).toBe(first.jobs.points[0].timeUnixNano);
    expect(second.open).toMatchObject({ aggregationTemporality: CUMULATIVE });
    expect(Object.keys(await report())).toEqual(['open']);
  });

  it('that fail are carried into the next report, with their start and extremes', async () => {
    const { jobs, meter, report, answers, take } = await rig({ temporality: 'delta' });
    const sizes = meter.createHistogram('size');
    for (const size of [1, 100]) sizes.record(size);
    const first = await report();

    for (const size of [20, 50]) {
      jobs.inc(size);
      sizes.record(size);
      answers.push(answer(500));
      await expect(report()).rejects.toThrow('status 500');
    }
    take();
    sizes.record(30);

    const { timeUnixNano: startTimeUnixNano } = first.size.points[0];
    expect(await report()).toMatchObject({
      jobs: { points: [{ asDouble: 70, startTimeUnixNano }] },
      size: { points: [{ count: 3, sum: 100, min: 20, max: 50, startTimeUnixNano }] },
    });
    expect(await report()).not.toHaveProperty('jobs');
  });

  it('go in several requests if large, and only a failed one is sent again', async () => {
    const { registry, reporter, requests, answers, take } = await rig({ temporality: 'delta' });
    for (const key of ['a', 'b']) {
      const family = registry.counterFamily(key, ['id'], { monotonic: true });
      for (let id = 0; id < 300; id++) family.with({ id: `${id}`.padEnd(4000, '.') }).inc();
    }

    answers.push(answer(200), answer(413));
    await expect(reporter.report()).rejects.toThrow('status 413');
    expect(requests.map(({ body }) => Math.ceil(body.length / 250_000))).toEqual([4, 4, 2]);

    requests.splice(1, 1);
    await reporter.report();
    const { a, b } = take();
    for (const { points } of [a, b]) {
      expect(points.map(({ asDouble }) => asDouble)).toEqual(Array(300).fill(1));
      expect(new Set(points.map(({ attributes }) => attributes.id)).size).toBe(300);
    }
  });
});

describe('delivery', () => {
  it('tries again after each status that allows it, and after a broken connection', async () => {
    const failures = [429, 502, 503, 504].map((status) => answer(status));
    const tries = [...failures, (response) => response.destroy()].map(async (failure) => {
      const { reporter, answers, requests } = await rig();
      answers.push(failure);
      await reporter.report();
      expect(requests.map(({ body }) => body)).toEqual([requests[0].body, requests[0].body]);
    });
    await Promise.all(tries);
  });

  it("does not after any other, and gives the receiver's reason without a header's value", async () => {
    const { reporter, answers, requests } = await rig({
      headers: { Authorization: 'Bearer s3cret' },
    });
    const reason = Buffer.from('bad token s3cret');
    answers.push(answer(401, PROTOBUF, Buffer.from([8, 16, 18, reason.length, ...reason])));

    await expect(reporter.report()).rejects.toThrow(/status 401, bad token \*\*\*$/);
    expect(requests).toMatchObject([{ headers: { authorization: 'Bearer s3cret' } }]);
  });

  it('waits as long as Retry-After says', async () => {
    const { reporter, answers, requests } = await rig();
    answers.push(answer(429, { 'retry-after': '1' }));
    await reporter.report();
    expect(requests[1].time - requests[0].time).toBeGreaterThan(990);
  });

  it('gives up at once on a pause that is longer than the timeout, and keeps it', async () => {
    const { reporter, answers, requests } = await rig();
    answers.push(answer(503, { 'retry-after': new Date(Date.now() + 600_000).toUTCString() }));

    await expect(reporter.report()).rejects.toThrow('status 503');
    await expect(reporter.report()).rejects.toThrow('it asked for a pause');
    expect(requests).toHaveLength(1);
  });

  it('ends at the timeout', async () => {
    const { reporter, answers } = await rig({ timeout: '50ms' });
    answers.push(() => {});
    await expect(reporter.report()).rejects.toThrow('no answer within 50 ms');
  });

  it('tells of a partial success, and does not send it again', async () => {
    const { jobs, report, answers, errors } = await rig({ temporality: 'delta' });
    const partialSuccess = { rejectedDataPoints: 300, errorMessage: 'too old' };
    const body = gzipSync(Response.encode({ partialSuccess }).finish());
    answers.push(answer(200, { ...PROTOBUF, 'content-encoding': 'gzip' }, body));

    jobs.inc();
    await report();
    expect(errors.map(String).join()).toMatch(/300 points were refused by .*: too old$/);
    expect(await report()).not.toHaveProperty('jobs');
  });

  it('takes an answer that it cannot read for a success', async () => {
    const { report, answers, errors } = await rig();
    answers.push(answer(200, PROTOBUF, Buffer.from([0x0a, 0xff, 0xff, 0xff])));
    await report();
    expect(errors).toEqual([]);
  });

  it('sends the last report on stop()', async () => {
    const { jobs, reporter, take } = await rig();
    reporter.start('1h');
    jobs.inc(4);
    await reporter.stop();
    expect(take().jobs.points).toMatchObject([{ asDouble: 4 }]);
  });
});

describe('options', () => {
  // These are read as values, since nothing may be sent to the default URL.
  const withVariables = (variables, options = {}) => {
    for (const name of Object.keys(process.env)) {
      if (name.startsWith('OTEL_')) vi.stubEnv(name, undefined);
    }
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(`OTEL_${name}`, value);
    return otlpSettings(options);
  };

  it("default to the specification's", () => {
    expect(withVariables({ EXPORTER_OTLP_ENDPOINT: '' })).toMatchObject({
      url: 'http://localhost:4318/v1/metrics',
      timeoutMillis: 10_000,
      compression: 'none',
      temporality: 'cumulative',
    });
  });

  it('come from the standard variables, of which those for metrics come first', () => {
    const variables = {
      EXPORTER_OTLP_ENDPOINT: 'https://collector.test/otlp/',
      EXPORTER_OTLP_HEADERS: 'a=1, key=x%20y==',
      EXPORTER_OTLP_METRICS_HEADERS: 'a=2',
      EXPORTER_OTLP_TIMEOUT: '1',
      EXPORTER_OTLP_METRICS_TIMEOUT: '2500',
      EXPORTER_OTLP_COMPRESSION: 'gzip',
      EXPORTER_OTLP_METRICS_TEMPORALITY_PREFERENCE: 'Delta',
      EXPORTER_OTLP_METRICS_DEFAULT_HISTOGRAM_AGGREGATION: 'explicit_bucket_histogram',
      RESOURCE_ATTRIBUTES: 'service.name=a,zone=eu',
      SERVICE_NAME: 'shop',
    };
    const settings = withVariables(variables, { resource: { zone: 'us' } });

    expect({ ...settings, resource: Object.fromEntries(settings.resource) }).toMatchObject({
      url: 'https://collector.test/otlp/v1/metrics',
      headers: { a: '2', key: 'x y==' },
      timeoutMillis: 2500,
      compression: 'gzip',
      temporality: 'delta',
      histograms: 'explicit',
      resource: { 'service.name': 'shop', zone: 'us' },
    });
    const url = 'https://collector.test/m';
    expect(withVariables({ ...variables, EXPORTER_OTLP_METRICS_ENDPOINT: url }).url).toBe(url);
  });

  it('warn of a wrong variable without its value, and ignore it', async () => {
    const warnings = captureWarnings();
    const settings = withVariables({ EXPORTER_OTLP_HEADERS: 's3cret', EXPORTER_OTLP_TIMEOUT: 'x' });

    expect(settings.headers).toEqual({});
    expect(settings.timeoutMillis).toBe(10_000);
    expect((await warnings()).map(({ message }) => message)).toEqual([
      'OTEL_EXPORTER_OTLP_HEADERS is ignored, since it is not a list such as a=1,b=2',
      'OTEL_EXPORTER_OTLP_TIMEOUT is ignored, since it is not a number of milliseconds',
    ]);
  });

  it.each([
    { url: 'localhost:4318' },
    { headers: 'key=s3cret' },
    { headers: { key: 's3cret\n' } },
    { resource: { a: {} } },
    { temporality: 'lowmemory' },
    { histograms: 'native' },
    { compression: 'zstd' },
    { timeout: 0 },
    { rateUnit: 'seconds' },
  ])('refuse %j', (options) => {
    const create = () => new OtlpReporter(new MetricRegistry(), options);
    expectError(create, 'INVALID_OPTION', Object.keys(options)[0]);
    expect(create).not.toThrow('s3cret');
  });

  it('are keys of the config file', async () => {
    const { target, requests } = await otlpReceiver();
    const keys = { headers: { 'api-key': '${KEY}' }, resource: { service: { name: 'shop' } } };
    const running = await start(
      {
        registries: { sent: {} },
        reporters: [{ type: 'otlp', registry: 'sent', ...target, ...keys }],
      },
      { env: { KEY: 's3cret' } },
    );
    running.registries.get('sent').counter('jobs').inc();
    await running.stop();

    const [{ headers, message }] = requests;
    expect(headers['api-key']).toBe('s3cret');
    expect(attributesOf(message.resourceMetrics[0].resource.attributes)['service.name']).toBe(
      'shop',
    );
  });

  it.each(['s3cret', { key: 's3cret\nx' }, { key: ['s3cret'] }, { 'key:s3cret': 'x' }])(
    "show no header's value in a config's error: %j",
    async (headers) => {
      const { target } = await otlpReceiver();
      const error = await configure({ reporters: [{ type: 'otlp', ...target, headers }] }).catch(
        String,
      );
      expect(error).toMatch('headers');
      expect(error).not.toMatch('s3cret');
    },
  );
});
