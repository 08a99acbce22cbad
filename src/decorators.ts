export { setDefaultRegistry } from './instrument/decorators/default-registry.js';
export { counted, exceptionMetered, metered, timed } from './instrument/decorators/functions.js';
export {
  CachedGauge,
  type CachedGaugeOptions,
  Gauge,
  type GaugeDecoratorOptions,
} from './instrument/decorators/gauges.js';
export { type InjectionOptions, Metric } from './instrument/decorators/injection.js';
export { Instrumented } from './instrument/decorators/legacy-instances.js';
export { Counted, ExceptionMetered, Metered, Timed } from './instrument/decorators/methods.js';
export type {
  CountedOptions,
  ExceptionMeteredOptions,
  MeteredOptions,
  TimedOptions,
} from './instrument/decorators/probes.js';
