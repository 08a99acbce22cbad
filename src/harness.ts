export type { RunIntervalJson, RunJson, RunResult, TableOptions } from './harness/result.js';
export { type Run, type RunOptions, startRun } from './harness/run.js';
export type { SeriesSummary } from './harness/summary.js';
