// For `node --import shardmeter/register`, which opens a program to inspection with no change to it.

import { isMainThread } from 'node:worker_threads';
import { warn } from './base/errors.js';
import { inspect } from './inspect/start.js';

// Workers inherit the flag, and the main thread's socket already serves them.
if (isMainThread) {
  inspect({}, false).catch(({ message }: Error) => {
    warn('SHARDMETER_IO', `The program runs without inspection. ${message}`);
  });
}
