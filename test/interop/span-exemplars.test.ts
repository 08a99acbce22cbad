// Prometheus 3 as the store of exemplars that come from real spans.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout } from 'node:timers/promises';
import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { TracerProvider } from '@opentelemetry/sdk-trace';
import { MetricRegistry } from 'shardmeter';
import { MeterProvider } from 'shardmeter/opentelemetry';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { fromDebianUnstable } from './support/debian-unstable';
import { startPrometheus, UNTIL_SCRAPED } from './support/prometheus';

const FLAGS = ['--enable-feature=exemplar-storage,native-histograms'];

beforeAll(() => void fromDebianUnstable('prometheus'));

test("query_exemplars gives a slow request's trace id, from OpenMetrics and protobuf", async () => {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new TracerProvider());
  onTestFinished(() => [trace, context].forEach((api) => api.disable()));

  const registry = new MetricRegistry();
  const durations = new MeterProvider({ registry })
    .getMeter('shop')
    .createHistogram('request.duration', {
      unit: 's',
      advice: { explicitBucketBoundaries: [0.1] },
    });

  const handle = (seconds) =>
    trace.getTracer('shop').startActiveSpan('request', async (span) => {
      await setTimeout(1);
      durations.record(seconds);
      span.end();
      return span.spanContext().traceId;
    });
  const [, slow] = await Promise.all([0.01, 2, 0.02].map(handle));

  const serve = async (format) => {
    const server = createServer(async (_, response) => {
      response.setHeader('content-type', CONTENT_TYPES[format]);
      response.end(await renderPrometheus(registry, { format }));
    });
    onTestFinished(() => void server.close().closeAllConnections());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    return `127.0.0.1:${server.address().port}`;
  };
  const targets = [await serve('openmetrics'), await serve('protobuf')];
  const { api } = await startPrometheus(targets, FLAGS, { version: 3 });

  await vi.waitFor(async () => {
    const query = 'request_duration_seconds_bucket{le="+Inf"}';
    const found = (await api('query_exemplars', { query })).map(({ seriesLabels, exemplars }) => [
      seriesLabels.instance,
      exemplars[0].labels.trace_id,
    ]);
    expect(found.sort()).toEqual(targets.map((source) => [source, slow]).sort());
  }, UNTIL_SCRAPED);
});
