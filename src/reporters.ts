export type { Report, ReportedSeries } from './formats/reports/report.js';
export { CollectdReporter, type CollectdReporterOptions } from './reporters/collectd-reporter.js';
export { ConsoleReporter, type ConsoleReporterOptions } from './reporters/console-reporter.js';
export { CsvReporter, type CsvReporterOptions } from './reporters/csv-reporter.js';
export { GangliaReporter, type GangliaReporterOptions } from './reporters/ganglia-reporter.js';
export { GraphiteReporter, type GraphiteReporterOptions } from './reporters/graphite-reporter.js';
export { LoggerReporter, type LoggerReporterOptions } from './reporters/logger-reporter.js';
export type { OtlpReporterOptions } from './reporters/otlp-options.js';
export { OtlpReporter } from './reporters/otlp-reporter.js';
export {
  PushgatewayReporter,
  type PushgatewayReporterOptions,
} from './reporters/pushgateway-reporter.js';
export { type ReporterOptions, ScheduledReporter } from './reporters/scheduled-reporter.js';
export { StatsdReporter, type StatsdReporterOptions } from './reporters/statsd-reporter.js';
