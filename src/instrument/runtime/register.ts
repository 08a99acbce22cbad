import { checkChoice, checkOptions } from '../../base/checks.js';
import { describeError, invalidOption, warn } from '../../base/errors.js';
import { Collector } from '../../catalog/collectors/collector.js';
import { checkTags, type Tags } from '../../names/tags.js';
import { type MetricRegistry, metrics } from '../../registry/registry.js';
import { begin, checkRegistry, type Instrumentation } from '../instrumentation.js';
import { cpuSet } from './cpu.js';
import { engineSet } from './engine.js';
import { eventLoopSet } from './event-loop.js';
import { gcSet } from './gc.js';
import { handleSet } from './handles.js';
import { bufferSet, heapSet } from './memory.js';
import { moduleSet } from './modules.js';
import { descriptorSet, processSet } from './process.js';
import { RuntimeRegistrar } from './registrar.js';
import { threadSet } from './threads.js';

export type RuntimeSet =
  | 'heap'
  | 'buffers'
  | 'gc'
  | 'cpu'
  | 'event-loop'
  | 'file-descriptors'
  | 'handles'
  | 'modules'
  | 'threads'
  | 'process'
  | 'engine';

export interface RuntimeOptions {
  /** All of them, unless given. */
  readonly sets?: readonly RuntimeSet[];
  /** With `'prom-client'`, each metric that prom-client has too goes by its name there. */
  readonly names?: 'shardmeter' | 'prom-client';
  /** Added to every series. */
  readonly tags?: Tags;
}

const SETS: Record<RuntimeSet, (registrar: RuntimeRegistrar) => void> = {
  heap: heapSet,
  buffers: bufferSet,
  gc: gcSet,
  cpu: cpuSet,
  'event-loop': eventLoopSet,
  'file-descriptors': descriptorSet,
  handles: handleSet,
  modules: moduleSet,
  threads: threadSet,
  process: processSet,
  engine: engineSet,
};

export const RUNTIME_SETS = Object.keys(SETS) as readonly RuntimeSet[];
export const RUNTIME_NAMES = ['shardmeter', 'prom-client'] as const;

/** Five seconds, in the engine's periods. It serves a program that reads a counter or a timer directly. */
const PERIODS_AT_REST = 10;

function checkSets(sets: readonly RuntimeSet[]): Set<RuntimeSet> {
  if (!Array.isArray(sets)) throw invalidOption('sets', 'an array of names of sets', sets);
  return new Set(sets.map((set: RuntimeSet) => checkChoice('A runtime set', set, RUNTIME_SETS)));
}

/**
 * Measures this thread and its process. Call it in each thread that is to be measured. A thread's
 * series leave the registry when it ends, or on `stop()`.
 *
 * @example
 * registerRuntimeMetrics();
 * registerRuntimeMetrics(registry, { sets: ['heap', 'gc'], names: 'prom-client' });
 */
export function registerRuntimeMetrics(
  registry: MetricRegistry = metrics,
  options: RuntimeOptions = {},
): Instrumentation {
  checkRegistry(registry);
  checkOptions('the runtime metrics', options, ['sets', 'names', 'tags']);

  const { sets = RUNTIME_SETS, names = 'shardmeter', tags = {} } = options;
  const chosen = checkSets(sets);
  const promClient = checkChoice('names', names, RUNTIME_NAMES) === 'prom-client';
  checkTags(tags);

  let periodsUnread = 0;
  const instrumentation = begin((undos) => {
    const registrar = new RuntimeRegistrar(registry, promClient, tags, undos);
    for (const set of chosen) SETS[set](registrar);

    // A snapshot in this thread asks for the figures. Another thread cannot, and reads the last ones.
    const { collectors, engine } = registry.catalog;
    const collector = new Collector('The runtime metrics', () => refresh(registrar));
    const refreshIfDue = (): void => {
      if (engine.hasOtherThreads || ++periodsUnread >= PERIODS_AT_REST) refresh(registrar);
    };

    collectors.add(collector);
    engine.periodicTasks.add(refreshIfDue);
    undos.push(
      () => collectors.delete(collector),
      () => engine.periodicTasks.delete(refreshIfDue),
    );
  });

  function refresh(registrar: RuntimeRegistrar): void {
    if (!registry.catalog.isLive) return instrumentation.stop();

    periodsUnread = 0;
    try {
      registrar.refresh();
    } catch (error) {
      instrumentation.stop();
      warn('SHARDMETER_INSTRUMENT_FAILED', `The runtime metrics stopped: ${describeError(error)}`);
    }
  }

  return instrumentation;
}
