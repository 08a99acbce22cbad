import { fasterThanSdk, forProviders, requireSdk } from '../opentelemetry.js';
import { scrapeNanos } from '../scrapes.js';
import { tagsOf } from '../series.js';

/** All that a report does but the sending. */
async function reporterOf(registry) {
  const { OtlpReporter } = await import('shardmeter/reporters');

  class Unsent extends OtlpReporter {
    async post() {}
  }
  const reporter = new Unsent(registry, { url: 'http://127.0.0.1:0' });
  return () => reporter.report();
}

function serializerOf(reader) {
  const { ProtobufMetricsSerializer } = requireSdk('@opentelemetry/otlp-transformer');
  return async () =>
    ProtobufMetricsSerializer.serializeRequest((await reader.collect()).resourceMetrics);
}

function exporting(exporterOf) {
  return forProviders(async (make) => {
    const made = make();
    const counter = made.meter.createCounter('bench');
    for (let series = 0; series < 100_000; series++) counter.add(37 * series + 1, tagsOf(series));

    const scrape = await exporterOf(made);
    return scrapeNanos({ scrape }, (round) => counter.add(1, tagsOf(100_000 + round)));
  });
}

export default {
  title: '100,000 counters, one of them new, to OTLP bytes',
  goals: [fasterThanSdk(2)],
  cases: {
    ...exporting(({ registry, reader }) =>
      registry ? reporterOf(registry) : serializerOf(reader),
    ),
    "shardmeter, through the SDK's serializer": exporting(({ reader }) => serializerOf(reader))
      .shardmeter,
  },
};
