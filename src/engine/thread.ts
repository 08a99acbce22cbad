// How a thread finds the process's memory, and how the threads it starts find it in turn.

import { subscribe } from 'node:diagnostics_channel';
import { getEnvironmentData, setEnvironmentData, threadId, type Worker } from 'node:worker_threads';
import { keepNextTickFast } from '../base/time.js';
import { type ThreadContext, Engine } from './engine.js';
import { KERNEL_HASH } from './kernel-binary.js';
import { reserveMemory, type SharedMemory } from './memory.js';
import { warnOfOtherKernels } from './other-kernels.js';
import { isOwnWorker } from './own-workers.js';
import { passOnPermissions } from './permission.js';

/** Copies of the package share a memory exactly when they have the same kernel. */
const ENVIRONMENT_KEY = `shardmeter:${KERNEL_HASH}`;

/** Node clones environment data for each worker. The clone leaves out what lies under a symbol. */
const ENGINES = Symbol.for('shardmeter.engines');

/** The process's engine, then any that `attach` added. */
type Engines = [Engine, ...Engine[]];

interface WorkerHandoff extends ThreadContext {
  branch: number;
  [ENGINES]?: Engines;
}

function createEngine(): Engine {
  const { memory, maxPages } = reserveMemory();
  const memoryId = `${process.pid}.${threadId}`;
  return new Engine({ memory, memoryId, mainOwner: 0, ancestor: 0, branch: 0 }, maxPages);
}

/** Gives each worker its own branch number, and vacates the branch's stripes when it has exited. */
function watchWorkers(engine: Engine, handoff: WorkerHandoff): void {
  const branches = new Map<Worker, number>();

  const reap = (worker: Worker): void => {
    const branch = branches.get(worker);
    if (branch !== undefined) engine.kernel.vacateBranch(branch);
    branches.delete(worker);
  };

  // Unlike the process's `worker` event, this channel speaks before the next worker can be made.
  subscribe('worker_threads', (message) => {
    const { worker } = message as { worker: Worker };
    branches.set(worker, handoff.branch++);
    worker.prependOnceListener('exit', () => reap(worker));

    // Our own workers need no publishing: the ticker reads no gauge, and share() covers the admin thread.
    if (!isOwnWorker(worker)) engine.beforeWorkerStarts();
  });

  // A pool may remove every listener from a worker before it ends it.
  engine.periodicTasks.add(() => {
    for (const worker of branches.keys()) {
      if (worker.threadId === -1) reap(worker);
    }
  });
}

function joinProcess(): Engines {
  const inherited = getEnvironmentData(ENVIRONMENT_KEY) as WorkerHandoff | undefined;
  if (inherited?.[ENGINES]) return inherited[ENGINES];

  keepNextTickFast();
  const engine = inherited ? new Engine(inherited) : createEngine();
  const joined: Engines = [engine];
  const handoff: WorkerHandoff = {
    memory: engine.memory,
    memoryId: engine.memoryId,
    mainOwner: inherited?.mainOwner ?? engine.ownerId,
    ancestor: engine.ownerId,
    branch: 1,
    [ENGINES]: joined,
  };

  setEnvironmentData(ENVIRONMENT_KEY, handoff);
  if (!inherited) warnOfOtherKernels(engine);
  passOnPermissions();
  watchWorkers(engine, handoff);
  return joined;
}

const engines = joinProcess();

/** The engine over the memory that this thread inherited, or made if it inherited none. */
export const processEngine: Engine = engines[0];

/**
 * The engine for a memory that arrived in a message. It differs from the process's only when
 * two threads imported the package without a common ancestor having done so first.
 */
export function engineFor(memory: SharedMemory, memoryId: string): Engine {
  let engine = engines.find((candidate) => candidate.memoryId === memoryId);
  if (!engine) {
    engine = new Engine({ memory, memoryId, mainOwner: 0, ancestor: 0, branch: 0 });
    engines.push(engine);
  }
  return engine;
}
