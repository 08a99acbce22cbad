// Node's permission model, as it holds for the process.
//
// A worker that is given its own `execArgv`, as ours are, has no `process.permission` although the
// main thread does. So each thread leaves the answer for the workers that it starts.

import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';

const INSPECTOR_DENIED = 'shardmeter:inspector-denied';

const { permission } = process as Partial<NodeJS.Process>;

export function passOnPermissions(): void {
  if (isInspectorDenied()) setEnvironmentData(INSPECTOR_DENIED, true);
}

/** Node aborts if a worker connects to an inspector that the permission model has turned off. */
export function isInspectorDenied(): boolean {
  return getEnvironmentData(INSPECTOR_DENIED) === true || permission?.has('inspector') === false;
}
