// The admin server's thread starts without the program's flags, and so outside Node's permission
// model. It must do nothing that the program may not, so the thread that starts it asks first.

import { MetricsError } from '../base/errors.js';

const FLAGS = {
  worker: '--allow-worker',
  net: '--allow-net',
  'fs.read': '--allow-fs-read',
  'fs.write': '--allow-fs-write',
};

/** `doing` is as in "does not let this process start a worker". */
export function requirePermission(scope: keyof typeof FLAGS, doing: string, path?: string): void {
  const { permission } = process as Partial<NodeJS.Process>;
  const flag = FLAGS[scope];

  // Before Node 25 the model does not cover the network, and denies any scope that it does not know.
  if (!permission || !process.allowedNodeEnvironmentFlags.has(flag)) return;
  if (path === undefined ? permission.has(scope) : permission.has(scope, path)) return;

  throw new MetricsError(
    'SHARDMETER_UNAVAILABLE',
    `Node's permission model does not let this process ${doing}. Start it with ${flag}` +
      (path === undefined ? '' : `=${path}`),
  );
}
