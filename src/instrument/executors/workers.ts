import type { Worker } from 'node:worker_threads';
import { isOwnWorker } from '../../engine/own-workers.js';
import type { Meter } from '../../metrics/meter.js';
import { Hooks } from '../hooks.js';
import {
  beginOn,
  commonOptions,
  type Instrumentation,
  type InstrumentOptions,
} from '../instrumentation.js';
import { Level } from '../level.js';

/**
 * Counts the workers that this thread starts from now on, those of pools included.
 *
 * @example
 * instrumentWorkers();
 * new Worker(file);
 */
export function instrumentWorkers(options: InstrumentOptions = {}): Instrumentation {
  const { registry, tags } = commonOptions('a worker instrumentation', options);
  const meter = (name: string, description: string): Meter =>
    registry.meter(`workers.${name}`, { tags, description });

  const created = meter('created', 'Workers started');
  const terminated = meter('terminated', 'Workers that have ended, for whatever reason');
  const failed = meter('failed', 'Workers that ended with an error');
  const running = Level.of(registry, 'workers.running', { tags, description: 'Workers alive' });

  const count = (hooks: Hooks, worker: Worker): void => {
    if (isOwnWorker(worker)) return;
    created.mark();
    running.add(1);

    // A listener for `error` would swallow the error, and a pool may remove one for `exit`.
    const undo = hooks.before(worker, 'emit', (event: unknown) => {
      if (event === 'error') failed.mark();
      if (event !== 'exit') return;

      undo();
      terminated.mark();
      running.add(-1);
    });
  };

  const install = (hooks: Hooks): void => {
    hooks.channel('worker_threads', ({ worker }: { worker: Worker }) => count(hooks, worker));
  };
  return beginOn(instrumentWorkers, registry, (undos) => {
    undos.push(Hooks.install('node:worker_threads', install));
  });
}
