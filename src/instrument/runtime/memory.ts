import { getHeapStatistics } from 'node:v8';
import { observeCollections } from './probes/collections.js';
import { heapSpaces } from './probes/node.js';
import { IS_BUN, IS_DENO, IS_NODE } from './probes/other-runtimes.js';
import { rationed } from './rationed.js';
import type { SeriesDescriptor, RuntimeRegistrar } from './registrar.js';

function bytes(stem: string, description: string, alias?: string): SeriesDescriptor {
  return { key: `nodejs.${stem}.bytes`, description, alias, unit: 'bytes' };
}

const SPACE_FIGURES = [
  ['space_used_size', 'used', 'used', 'Bytes in use in a heap space'],
  ['space_size', 'committed', 'total', 'Bytes that a heap space has from the system'],
  ['space_available_size', 'available', 'available', 'Bytes free in a heap space'],
] as const;

function spaceGauges(registrar: RuntimeRegistrar): void {
  const spaces = rationed(heapSpaces);

  for (const space of spaces().keys()) {
    for (const [field, word, theirWord, description] of SPACE_FIGURES) {
      const alias = `nodejs_heap_space_size_${theirWord}_bytes`;
      const descriptor = { ...bytes(`heap.space.${word}`, description, alias), tags: { space } };
      registrar.gauge(descriptor, () => spaces().get(space)?.[field]);
    }
  }
}

/**
 * Node tells of a collection late, and what was allocated meanwhile lies in the young generation.
 * A full collection leaves next to nothing there, so that generation is left out.
 */
function usedAfterCollection(registrar: RuntimeRegistrar): void {
  let used: number | undefined;

  const stop = observeCollections((kind) => {
    if (kind !== 'major') return;
    used = [...heapSpaces()]
      .filter(([name]) => !name.startsWith('new'))
      .reduce((sum, [, space]) => sum + space.space_used_size, 0);
  });
  registrar.undos.push(stop);
  registrar.gauge(
    bytes('heap.used_after_gc', 'Bytes in use in the heap after the last full collection'),
    () => used,
  );
}

export function heapSet(registrar: RuntimeRegistrar): void {
  const heap = rationed(getHeapStatistics);

  registrar.gauge(
    bytes('heap.used', 'Bytes in use in the heap', 'nodejs_heap_size_used_bytes'),
    () => heap().used_heap_size,
  );
  registrar.gauge(
    bytes(
      'heap.committed',
      'Bytes that the heap has from the system',
      'nodejs_heap_size_total_bytes',
    ),
    () => heap().total_heap_size,
  );
  registrar.gauge(
    bytes('heap.limit', 'Bytes that the heap may grow to'),
    () => heap().heap_size_limit,
  );
  registrar.gauge(
    { key: 'nodejs.heap.usage.ratio', description: 'The heap in use over its limit' },
    () => heap().used_heap_size / heap().heap_size_limit,
  );
  if (IS_NODE) usedAfterCollection(registrar);
  if (!IS_BUN) spaceGauges(registrar);
}

export function bufferSet(registrar: RuntimeRegistrar): void {
  const usage = rationed(() => process.memoryUsage());

  registrar.gauge(
    bytes('external_memory', 'Bytes outside the heap that JavaScript objects hold'),
    () => usage().external,
  );
  if (IS_DENO) return;

  registrar.gauge(
    bytes('array_buffers', 'Bytes in Buffers and ArrayBuffers'),
    () => usage().arrayBuffers,
  );
}
