// A worker of piscina or tinypool waits for its next task in `Atomics.wait`, with its event loop
// standing still. That is no stall, and nothing but the call itself shows when it begins and ends.

import { isMainThread } from 'node:worker_threads';

const POOL_FILE = /[\\/](piscina|tinypool)[\\/]dist[\\/]/;

type Wait = (...args: unknown[]) => unknown;

export function isPoolWorker(): boolean {
  return !isMainThread && POOL_FILE.test(process.argv[1] ?? '');
}

/** By the first frame of the stack, which no setting of the program's can hide or reword. */
function isCalledByPool(callee: Wait): boolean {
  // eslint-disable-next-line @typescript-eslint/unbound-method -- It is only put back.
  const { prepareStackTrace, stackTraceLimit } = Error;
  try {
    Error.stackTraceLimit = 1;
    Error.prepareStackTrace = (_, [caller]) => caller?.getFileName();

    const trace: { stack?: string } = {};
    Error.captureStackTrace(trace, callee);
    return POOL_FILE.test(trace.stack ?? '');
  } finally {
    Object.assign(Error, { prepareStackTrace, stackTraceLimit });
  }
}

/** Calls back around each wait of the pool's own. False if the built-in objects are frozen. */
export function aroundPoolWaits(before: () => void, afterwards: () => void): boolean {
  if (Object.isFrozen(Error)) return false;

  const original = Reflect.get(Atomics, 'wait') as Wait;
  let poolsWords: unknown;

  const wait: Wait = (...args) => {
    if (poolsWords === undefined && isCalledByPool(wait)) poolsWords = args[0];
    if (args[0] !== poolsWords) return original(...args);

    before();
    try {
      return original(...args);
    } finally {
      afterwards();
    }
  };
  return Reflect.set(Atomics, 'wait', wait);
}
