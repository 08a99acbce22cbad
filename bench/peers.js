// Each loader imports its library on demand, so a case's process holds no other.

import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

const PROM_CLIENTS = ['prom-client', '@platformatic/prom-client'];
if (parseInt(process.versions.node) >= 22) PROM_CLIENTS.push('@prometheus-io/client');

export const shardmeter = () => import('shardmeter');

/**
 * A case for this build, and one for the built checkout that `BENCH_BASELINE` names, if any.
 * `setUp` gets a function that imports the build's package, or a subpath such as '/prometheus'.
 */
export function ours(label, setUp) {
  const cases = { [`shardmeter${label}`]: () => setUp((path = '') => import(`shardmeter${path}`)) };

  const baseline = process.env.BENCH_BASELINE;
  if (baseline) {
    const load = (path = '/index') =>
      import(pathToFileURL(resolve(baseline, `dist/esm${path}.js`)));
    cases[`shardmeter${label}, baseline`] = () => setUp(load);
  }
  return cases;
}

export const measured = async () => (await import('measured-core')).default;

/** The same case for prom-client its fork, and its successor where that runs. */
export function forPromClients(label, setUp) {
  return Object.fromEntries(
    PROM_CLIENTS.map((name) => [
      `${name}${label}`,
      async () => setUp((await import(name)).default),
    ]),
  );
}

/** A meter of the OpenTelemetry SDK. Without a reader its instruments would do nothing. */
export async function otelMeter() {
  const { MeterProvider, MetricReader } = await import('@opentelemetry/sdk-metrics');

  class IdleReader extends MetricReader {
    async onShutdown() {}
    async onForceFlush() {}
  }
  return new MeterProvider({ readers: [new IdleReader()] }).getMeter('bench');
}
