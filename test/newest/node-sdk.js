// A traced service under the real instrumentations, with our provider as the global one. It serves
// a request of its own, and exports through the SDK's exporter and through our reporter.

import { once } from 'node:events';
import { createRequire } from 'node:module';
import { setTimeout } from 'node:timers/promises';
import api from '@opentelemetry/api';
import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { HttpInstrumentation } from '@opentelemetry/instrumentation-http';
import { RuntimeNodeInstrumentation } from '@opentelemetry/instrumentation-runtime-node';
import { PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { NodeSDK } from '@opentelemetry/sdk-node';
import { InMemorySpanExporter } from '@opentelemetry/sdk-trace';
import { metrics } from '../../dist/esm/index.js';
import { MeterProvider } from '../../dist/esm/opentelemetry.js';
import { OtlpReporter } from '../../dist/esm/reporters.js';

const [url] = process.argv.slice(2);
const reader = new PeriodicExportingMetricReader({ exporter: new OTLPMetricExporter({ url }) });
const provider = new MeterProvider({ readers: [reader] });
api.metrics.setGlobalMeterProvider(provider);

const sdk = new NodeSDK({
  autoDetectResources: false,
  traceExporter: new InMemorySpanExporter(),
  metricReaders: [],
  logRecordProcessors: [],
  instrumentations: [new HttpInstrumentation(), new RuntimeNodeInstrumentation()],
});
sdk.start();

// The instrumentation hooks `require`.
const http = createRequire(import.meta.url)('http');
const server = http.createServer((_, response) => {
  api.metrics.getMeter('shop').createCounter('orders').add(1);
  console.log(api.trace.getActiveSpan().spanContext().traceId);
  response.end();
});
await once(server.listen(0, '127.0.0.1'), 'listening');

const request = http.get({ host: '127.0.0.1', port: server.address().port, agent: false });
const [response] = await once(request, 'response');
await once(response.resume(), 'end');
await once(server.close(), 'close');
while (!metrics.getNames().join().includes('http.server.request.duration')) await setTimeout(5);

await new OtlpReporter(metrics, { url }).report();
await provider.shutdown();
await sdk.shutdown();
