// The same calls of OpenTelemetry's API, on our provider and on the SDK's.

import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';
import { fasterBy } from './goals.js';

/** Version 3 needs Node 22. */
const HAS_SDK_3 = parseInt(process.versions.node) >= 22;
const SDK = `OpenTelemetry SDK ${HAS_SDK_3 ? 3 : 2}`;

export const requireSdk = createRequire(
  new URL(HAS_SDK_3 ? '../test/newest/package.json' : '../package.json', import.meta.url),
);

export const fasterThanSdk = (times, subject = 'shardmeter') =>
  fasterBy(subject, times, /^OpenTelemetry SDK/);

/** Without a reader the SDK's instruments would do nothing. Ours gets the same one. */
function meterOf(MeterProvider, options) {
  class IdleReader extends requireSdk('@opentelemetry/sdk-metrics').MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }

  const reader = new IdleReader({ cardinalitySelector: () => 1_000_000 });
  return { reader, meter: new MeterProvider({ ...options, readers: [reader] }).getMeter('bench') };
}

/** `setUp` gets a function that makes a new meter and its reader, and for ours a registry. */
export function forProviders(setUp) {
  return {
    async shardmeter() {
      const { MetricRegistry } = await import('shardmeter');
      const { MeterProvider } = await import('shardmeter/opentelemetry');

      return setUp(() => {
        const registry = new MetricRegistry();
        return { registry, ...meterOf(MeterProvider, { registry }) };
      });
    },
    [SDK]: () => setUp(() => meterOf(requireSdk('@opentelemetry/sdk-metrics').MeterProvider)),
  };
}

/** From here on a sampled span is active, found as a tracer's context manager finds it. */
export function activateSampledSpan() {
  const { context, trace } = requireSdk('@opentelemetry/api');
  const ids = { traceId: 'a'.repeat(32), spanId: 'b'.repeat(16), traceFlags: 1 };
  const inSpan = trace.setSpanContext(context.active(), ids);

  // The timed calls come from callbacks of the harness, so the span is also the fallback.
  const storage = new AsyncLocalStorage();
  storage.enterWith(inSpan);
  context.setGlobalContextManager({ active: () => storage.getStore() ?? inSpan });
}
