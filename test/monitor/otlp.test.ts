import { once } from 'node:events';
import { createServer } from 'node:http';
import { MetricRegistry } from 'shardmeter';
import { monitor } from 'shardmeter/monitor';
import { OtlpReporter } from 'shardmeter/reporters';
import { expect, it, onTestFinished } from 'vitest';
import { otlpReceiver } from '../support/otlp';
import { eventually } from '../support/receivers';

/** Serves one request, and waits until it is recorded. */
async function served(registry, options, status) {
  const server = createServer((_, response) => response.writeHead(status).end());
  const monitoring = monitor(server, { registry, runtime: false, ...options });
  onTestFinished(() => {
    monitoring.stop();
    server.close().closeAllConnections();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { port } = server.address();
  await (await fetch(`http://127.0.0.1:${port}/`)).text();
  await eventually(() => expect(registry.getNames().join()).toMatch(`=${status}`));
  return port;
}

it("names: 'opentelemetry' gives the types of the semantic conventions", async () => {
  const registry = new MetricRegistry();
  const port = await served(registry, { names: 'opentelemetry', clients: true }, 503);
  await eventually(() =>
    expect(registry.getNames().join()).toMatch('http.client.request.duration'),
  );

  const { target, take } = await otlpReceiver();
  await new OtlpReporter(registry, { ...target, temporality: 'delta' }).report();
  const metrics = take();

  const request = { 'http.request.method': 'GET', 'url.scheme': 'http' };
  const failure = { 'http.response.status_code': 503n, 'error.type': '503' };
  expect(metrics['http.server.request.duration']).toMatchObject({ type: 'histogram', unit: 's' });
  expect(metrics['http.server.request.duration'].points.map((one) => one.attributes)).toEqual([
    { ...request, ...failure },
  ]);
  expect(metrics['http.client.request.duration'].points[0].attributes).toMatchObject({
    ...failure,
    'server.port': BigInt(port),
  });

  const active = metrics['http.server.active_requests'];
  expect(active).toMatchObject({
    type: 'sum',
    unit: '{request}',
    aggregationTemporality: 'AGGREGATION_TEMPORALITY_CUMULATIVE',
    points: [{ asInt: 0, attributes: request }],
  });
  expect(active.isMonotonic).toBeFalsy();
});

it('counts active requests beside a server that has other names', async () => {
  const registry = new MetricRegistry();
  await served(registry, {}, 200);
  await served(registry, { names: 'opentelemetry' }, 201);

  expect(registry.getNames().filter((name) => name.includes('active_requests'))).toHaveLength(2);
});
