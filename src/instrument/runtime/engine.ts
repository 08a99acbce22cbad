// What shardmeter itself could not record. Either count rising means that other figures are too low.

import { getEngineStats } from '../../engine/stats.js';
import type { RuntimeRegistrar } from './registrar.js';

export function engineSet(registrar: RuntimeRegistrar): void {
  registrar.total(
    {
      key: 'shardmeter.dropped_values',
      description: 'Values that were not recorded',
      ofProcess: true,
    },
    () => getEngineStats().droppedValues,
  );
  registrar.total(
    {
      key: 'shardmeter.refused_allocations',
      description: 'Times that the shared memory had no room',
      ofProcess: true,
    },
    () => getEngineStats().refusedAllocations,
  );
}
