import { constants, type PerformanceEntry, PerformanceObserver } from 'node:perf_hooks';
import { IS_NODE } from './other-runtimes.js';
import type { SeriesDescriptor, RuntimeRegistrar } from './registrar.js';

const PAUSE: SeriesDescriptor = {
  key: 'nodejs.gc.pause',
  alias: 'nodejs_gc_duration_seconds',
  description: 'Time stopped for garbage collection',
};

const PROM_CLIENT_BUCKETS = [0.001, 0.01, 0.1, 1, 2, 5];

const KINDS = [
  [constants.NODE_PERFORMANCE_GC_MINOR, 'minor'],
  [constants.NODE_PERFORMANCE_GC_MAJOR, 'major'],
  [constants.NODE_PERFORMANCE_GC_INCREMENTAL, 'incremental'],
  [constants.NODE_PERFORMANCE_GC_WEAKCB, 'weakcb'],
] as const;

/** Tells of each collection, by the code of its kind, when the event loop next turns. */
export function observeCollections(
  registrar: RuntimeRegistrar,
  onCollection: (kind: number, millis: number) => void,
): void {
  const observer = new PerformanceObserver((list) => {
    for (const entry of list.getEntries()) {
      const { kind } = (entry as PerformanceEntry & { detail: { kind: number } }).detail;
      onCollection(kind, entry.duration);
    }
  });
  observer.observe({ entryTypes: ['gc'] });
  registrar.undos.push(() => observer.disconnect());
}

export function gcSet(registrar: RuntimeRegistrar): void {
  if (!IS_NODE) return;

  const buckets = registrar.promClient ? PROM_CLIENT_BUCKETS : undefined;
  const pauses = new Map(
    KINDS.map(([code, kind]) => [code, registrar.timer({ ...PAUSE, buckets, tags: { kind } })]),
  );

  // Only the young generation has a second collector, whose code differs between versions of V8.
  const minor = pauses.get(constants.NODE_PERFORMANCE_GC_MINOR)!;

  observeCollections(registrar, (kind, millis) => {
    (pauses.get(kind) ?? minor).metric?.update(millis, 'milliseconds');
  });
}
