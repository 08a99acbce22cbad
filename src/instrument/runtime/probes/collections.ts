// Garbage collections. One observer in a thread serves every reader, since each costs a callback.

import type { PerformanceEntry, PerformanceObserver } from 'node:perf_hooks';
import type { Cancel } from '../../../base/time.js';

export const COLLECTION_KINDS = ['minor', 'major', 'incremental', 'weakcb'] as const;

/** In seconds. */
export const PROM_CLIENT_GC_BUCKETS: readonly number[] = [0.001, 0.01, 0.1, 1, 2, 5];

type CollectionKind = (typeof COLLECTION_KINDS)[number];
type CollectionListener = (kind: CollectionKind, millis: number) => void;

const listeners = new Set<CollectionListener>();
let observer: PerformanceObserver | undefined;

function startObserver(): PerformanceObserver {
  const { constants, PerformanceObserver } = process.getBuiltinModule('node:perf_hooks');
  const kinds = new Map<number | undefined, CollectionKind>([
    [constants.NODE_PERFORMANCE_GC_MAJOR, 'major'],
    [constants.NODE_PERFORMANCE_GC_INCREMENTAL, 'incremental'],
    [constants.NODE_PERFORMANCE_GC_WEAKCB, 'weakcb'],
  ]);

  const started = new PerformanceObserver((list) => {
    for (const entry of list.getEntries() as (PerformanceEntry & { detail?: { kind: number } })[]) {
      // The young generation has two collectors, and the second's code differs between versions of V8.
      const kind = kinds.get(entry.detail?.kind) ?? 'minor';
      for (const listener of listeners) listener(kind, entry.duration);
    }
  });
  started.observe({ entryTypes: ['gc'] });
  return started;
}

/** Tells of each collection when the event loop next turns. Returns what ends that. */
export function observeCollections(listener: CollectionListener): Cancel {
  observer ??= startObserver();
  listeners.add(listener);

  return () => {
    listeners.delete(listener);
    if (listeners.size > 0) return;

    observer?.disconnect();
    observer = undefined;
  };
}
