export {
  type FunctionExecutorOptions,
  instrumentExecutor,
} from './instrument/executors/executor.js';
export { instrumentPiscina, type PiscinaPool } from './instrument/executors/piscina.js';
export { instrumentScheduler, type Scheduler } from './instrument/executors/scheduler.js';
export type { ExecutorOptions } from './instrument/executors/task-metrics.js';
export { instrumentTinypool, type TinypoolPool } from './instrument/executors/tinypool.js';
export { instrumentWorkerpool, type WorkerpoolPool } from './instrument/executors/workerpool.js';
export { instrumentWorkers } from './instrument/executors/workers.js';
export type { Instrumentation, InstrumentOptions } from './instrument/instrumentation.js';
