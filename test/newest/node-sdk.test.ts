import { join } from 'node:path';
import { expect, it } from 'vitest';
import { metricsIn, otlpReceiver } from '../support/otlp';
import { PROJECT, run } from '../support/processes';

it("is the global provider beside NodeSDK's tracing, under the real instrumentations", async () => {
  const { target, requests } = await otlpReceiver();
  const program = join(PROJECT, 'test/newest/node-sdk.js');
  const { stdout, ...outcome } = await run(process.execPath, [program, target.url]);
  expect(outcome).toEqual({ code: 0, stderr: '' });

  const [reported, exported] = requests.map((request) => metricsIn([request]));
  for (const metrics of [reported, exported]) {
    expect(metrics).toMatchObject({
      orders: { points: [{ asDouble: 1 }] },
      'http.server.request.duration': {
        scope: { name: '@opentelemetry/instrumentation-http' },
        unit: 's',
        points: [{ count: 1, attributes: { 'http.response.status_code': 200n } }],
      },
      'http.client.request.duration': { type: 'histogram' },
      'nodejs.eventloop.utilization': { type: 'gauge' },
      'nodejs.eventloop.time': { type: 'sum', isMonotonic: true },
      'v8js.memory.heap.used': { unit: 'By' },
    });
    expect(metrics['http.server.request.duration'].points[0].explicitBounds[0]).toBe(0.005);
  }

  const [{ traceId }] = reported.orders.points[0].exemplars;
  expect(traceId.toString('hex')).toBe(stdout.trim());
});
