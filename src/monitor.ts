export type { Instrumentation } from './instrument/instrumentation.js';
export type { NestApp } from './monitor/frameworks.js';
export { monitor, monitorNext } from './monitor/monitor.js';
export type { MonitorOptions } from './monitor/options.js';
export { metricsHandler, type MetricsHandlerOptions } from './monitor/scrape.js';
