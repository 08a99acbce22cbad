// For each format, what makes one report of a registry.

import { OTLPMetricExporter } from '@opentelemetry/exporter-metrics-otlp-proto';
import { MeterProvider, PeriodicExportingMetricReader } from '@opentelemetry/sdk-metrics';
import { renderJson } from 'shardmeter/json';
import { MetricProducer } from 'shardmeter/opentelemetry';
import { CONTENT_TYPES, renderPrometheus } from 'shardmeter/prometheus';
import * as reporters from 'shardmeter/reporters';

const tcp = ({ tcpPort }) => ({ host: '127.0.0.1', port: tcpPort });
const udp = ({ udpPort }) => ({ host: '127.0.0.1', port: udpPort });
const ENCRYPTED = { securityLevel: 'encrypt', username: 'bench', password: 'bench' };

function reporting(type, optionsFor) {
  return (registry, places) => {
    const reporter = new reporters[`${type}Reporter`](registry, optionsFor(places));
    return () => reporter.report();
  };
}

/** Through the SDK's exporter, since a collection leaves part of its work to whoever reads it. */
function exporting(registry, { httpPort }) {
  const reader = new PeriodicExportingMetricReader({
    exporter: new OTLPMetricExporter({ url: `http://127.0.0.1:${httpPort}/v1/metrics` }),
    metricProducers: [new MetricProducer(registry)],
  });
  const provider = new MeterProvider({ readers: [reader] });
  return () => provider.forceFlush();
}

const scrapes = Object.keys(CONTENT_TYPES).map((format) => [
  `prometheus-${format}`,
  (registry) => () => renderPrometheus(registry, { format }),
]);

export const FORMATS = {
  ...Object.fromEntries(scrapes),
  json: (registry) => () => renderJson(registry),
  opentelemetry: exporting,
  console: reporting('Console', () => ({ output: { write: (text) => Buffer.from(text) } })),
  csv: reporting('Csv', ({ directory }) => ({ directory })),
  logger: reporting('Logger', () => ({ logger: { info: (fields) => JSON.stringify(fields) } })),
  graphite: reporting('Graphite', tcp),
  'graphite-udp': reporting('Graphite', (places) => ({ ...udp(places), protocol: 'udp' })),
  'graphite-pickle': reporting('Graphite', (places) => ({ ...tcp(places), protocol: 'pickle' })),
  statsd: reporting('Statsd', udp),
  collectd: reporting('Collectd', udp),
  'collectd-encrypted': reporting('Collectd', (places) => ({ ...udp(places), ...ENCRYPTED })),
  ganglia: reporting('Ganglia', udp),
};
