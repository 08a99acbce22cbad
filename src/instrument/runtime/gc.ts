import {
  COLLECTION_KINDS,
  observeCollections,
  PROM_CLIENT_GC_BUCKETS,
} from './probes/collections.js';
import { IS_NODE } from './probes/other-runtimes.js';
import type { SeriesDescriptor, RuntimeRegistrar } from './registrar.js';

const PAUSE: SeriesDescriptor = {
  key: 'nodejs.gc.pause',
  alias: 'nodejs_gc_duration_seconds',
  description: 'Time stopped for garbage collection',
};

export function gcSet(registrar: RuntimeRegistrar): void {
  if (!IS_NODE) return;

  const buckets = registrar.promClient ? PROM_CLIENT_GC_BUCKETS : undefined;
  const pauses = new Map(
    COLLECTION_KINDS.map((kind) => [kind, registrar.timer({ ...PAUSE, buckets, tags: { kind } })]),
  );

  registrar.undos.push(
    observeCollections((kind, millis) => pauses.get(kind)!.metric?.update(millis, 'milliseconds')),
  );
}
