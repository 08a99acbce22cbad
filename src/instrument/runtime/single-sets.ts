// Each runtime set by itself. They are functions, not `MetricSet`s: a set has timers to stop, gains
// series as it runs, and shares the series of the process with the same set in other threads.

import { checkOptions } from '../../base/checks.js';
import type { MetricRegistry } from '../../registry/registry.js';
import type { Instrumentation } from '../instrumentation.js';
import { registerRuntimeMetrics, type RuntimeOptions, type RuntimeSet } from './register.js';

type RegisterSet = (
  registry?: MetricRegistry,
  options?: Omit<RuntimeOptions, 'sets'>,
) => Instrumentation;

function only(set: RuntimeSet): RegisterSet {
  return (registry, options = {}) => {
    checkOptions(`the runtime set ${set}`, options, ['names', 'tags']);
    return registerRuntimeMetrics(registry, { ...options, sets: [set] });
  };
}

/**
 * The heap of this thread, and its spaces.
 *
 * @example
 * registerHeapMetrics(registry);
 */
export const registerHeapMetrics: RegisterSet = only('heap');

/**
 * The memory that this thread holds outside its heap.
 *
 * @example
 * registerBufferMetrics(registry);
 */
export const registerBufferMetrics: RegisterSet = only('buffers');

/**
 * The count and the time of this thread's garbage collections.
 *
 * @example
 * registerGcMetrics(registry);
 */
export const registerGcMetrics: RegisterSet = only('gc');

/**
 * CPU time of the process and of this thread.
 *
 * @example
 * registerCpuMetrics(registry);
 */
export const registerCpuMetrics: RegisterSet = only('cpu');

/**
 * The delay and the utilisation of this thread's event loop.
 *
 * @example
 * registerEventLoopMetrics(registry);
 */
export const registerEventLoopMetrics: RegisterSet = only('event-loop');

/**
 * Open file descriptors and their limit, on Linux.
 *
 * @example
 * registerFileDescriptorMetrics(registry);
 */
export const registerFileDescriptorMetrics: RegisterSet = only('file-descriptors');

/**
 * What keeps this thread's event loop alive.
 *
 * @example
 * registerHandleMetrics(registry);
 */
export const registerHandleMetrics: RegisterSet = only('handles');

/**
 * The modules that this thread has loaded.
 *
 * @example
 * registerModuleMetrics(registry);
 */
export const registerModuleMetrics: RegisterSet = only('modules');

/**
 * The threads of the process by state, on Linux.
 *
 * @example
 * registerThreadMetrics(registry);
 */
export const registerThreadMetrics: RegisterSet = only('threads');

/**
 * The memory, the uptime and the Node version of the process.
 *
 * @example
 * registerProcessMetrics(registry);
 */
export const registerProcessMetrics: RegisterSet = only('process');
