import { publishThreadName } from './health/thread-names.js';
import { followStallWatches } from './instrument/stalls/follow.js';

export { MetricsError, type MetricsErrorCode } from './base/errors.js';
export type { Rates } from './engine/merge.js';
export { type EngineStats, getEngineStats } from './engine/stats.js';

export type { Accumulator } from './metrics/accumulator.js';
export type { AccumulatorOperation, GaugeMerge, MetricKind } from './engine/definition.js';
export { type Clock, CpuTimeClock, ManualClock, systemClock } from './metrics/clock.js';
export { Counter } from './metrics/counter.js';
export { CachedGauge, DerivativeGauge, RatioGauge } from './metrics/derived-gauges.js';
export type { ExemplarTags } from './metrics/exemplars.js';
export { Gauge } from './metrics/gauge.js';
export { Histogram } from './metrics/histogram.js';
export { Meter } from './metrics/meter.js';
export type { Metric } from './metrics/metric.js';
export type { Reservoir } from './metrics/reservoirs/reservoir.js';
export {
  ExponentiallyDecayingReservoir,
  SlidingTimeWindowReservoir,
  SlidingWindowReservoir,
  UniformReservoir,
} from './metrics/reservoirs/samplers.js';
export { type SketchOptions, SketchReservoir } from './metrics/reservoirs/sketch.js';
export { UniformSnapshot } from './metrics/snapshots/sample-snapshots.js';
export { Snapshot } from './metrics/snapshots/snapshot.js';
export { Timer, type TimerContext } from './metrics/timer.js';
export type { Duration, ShortTimeUnit, TimeUnit } from './base/units.js';

export type { RegistryOptions } from './catalog/catalog-store.js';
export type { Family } from './registry/family.js';
export { MetricFilter } from './snapshot/filter.js';
export type { MetricRegistryListener } from './registry/listeners.js';
export { MetricName, type Name } from './names/metric-name.js';
export type { MetricSet } from './registry/metric-set.js';
export { NoopMetricRegistry } from './registry/noop-registry.js';
export type {
  CounterOptions,
  FamilyOptions,
  GaugeOptions,
  HistogramFamilyOptions,
  HistogramOptions,
  MetricOptions,
} from './catalog/definitions/options.js';
export type {
  BucketCount,
  CounterValue,
  GaugeValue,
  HistogramValue,
  MeterValue,
  MetricValue,
  TimerValue,
} from './snapshot/values.js';
export {
  type IncludableRegistry,
  type Inclusion,
  MetricRegistry,
  metrics,
  type RegistryHandle,
} from './registry/registry.js';
export {
  ScopeProvider,
  type ScopeProviderHandle,
  type ScopeProviderOptions,
} from './registry/scope-provider.js';
export { SharedMetricRegistries } from './registry/shared-registries.js';
export {
  SnapshotService,
  type SnapshotServiceOptions,
  type Subscriber,
} from './registry/snapshot-service.js';
export { RegistrySnapshot, type SnapshotSource, type Snapshotter } from './snapshot/snapshot.js';
export type { Tags, TagValue } from './names/tags.js';

export { MetricAttribute } from './formats/attributes.js';

// Importing the package is all that a worker must do to be watched.
followStallWatches();
publishThreadName();
