// The keys here are those that every Prometheus client gives a process, with dots.

import { nodeVersion, startTime } from './probes/node.js';
import { descriptorUse, hasProc, mappedBytes } from './probes/proc.js';
import { rationed } from './rationed.js';
import type { SeriesDescriptor, RuntimeRegistrar } from './registrar.js';

function descriptor(key: string, description: string, unit?: string): SeriesDescriptor {
  return { key, description, unit, ofProcess: true };
}

function memory(registrar: RuntimeRegistrar): void {
  registrar.gauge(
    descriptor('process.resident_memory.bytes', 'Resident memory', 'bytes'),
    rationed(() => process.memoryUsage.rss()),
  );

  if (!hasProc('self/status')) return;

  const mapped = rationed(mappedBytes);
  registrar.gauge(
    descriptor('process.virtual_memory.bytes', 'Address space', 'bytes'),
    () => mapped()?.virtual,
  );
  registrar.gauge(
    descriptor('process.heap.bytes', 'Private data segments', 'bytes'),
    () => mapped()?.data,
  );
}

export function processSet(registrar: RuntimeRegistrar): void {
  memory(registrar);

  const started = startTime();
  registrar.gauge(
    descriptor(
      'process.start_time.seconds',
      'When the process started, since the epoch',
      'seconds',
    ),
    () => started,
  );
  registrar.gauge(
    descriptor('process.uptime.seconds', 'Time since the process started', 'seconds'),
    () => process.uptime(),
  );

  registrar.gauge(
    {
      ...descriptor('nodejs.version.info', 'The version of Node, in the tags'),
      tags: nodeVersion(),
    },
    () => 1,
  );
}

export function descriptorSet(registrar: RuntimeRegistrar): void {
  if (!hasProc('self/fd') || !hasProc('self/limits')) return;

  // The first reading learns the limit, while there is likely a descriptor to read it with.
  const use = rationed(descriptorUse);
  use();

  registrar.gauge(descriptor('process.open_fds', 'Open file descriptors'), () => use().open);
  registrar.gauge(
    descriptor('process.max_fds', 'The limit of open file descriptors'),
    () => use().limit,
  );
  registrar.gauge(
    descriptor('process.fds.usage.ratio', 'Open file descriptors over their limit'),
    () => use().ratio,
  );
}
