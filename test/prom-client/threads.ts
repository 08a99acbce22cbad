import { onTestFinished } from 'vitest';
import client from 'shardmeter/prom-client';
import { startWorker } from '../support/workers';

const DROP_IN_URL = new URL('../../dist/esm/prom-client.js', import.meta.url).href;

/**
 * A real worker that has loaded the drop-in. `run(task, data)` calls `task(client, kept, data)` in it
 * and gives the result. The task travels as source, and `kept` lasts from one to the next.
 */
export function startThread() {
  const { worker, next, terminate, result } = startWorker(async (_, url, post) => {
    const library = await import(url);
    const { parentPort } = process.getBuiltinModule('node:worker_threads');
    const kept = {};
    parentPort.on('message', async ({ source, data }) =>
      post(await (0, eval)(source)(library, kept, data)),
    );
  }, DROP_IN_URL);

  const run = async (task, data?) => {
    await result;
    worker.postMessage({ source: `(${task})`, data });
    return next();
  };
  return { run, terminate };
}

export async function inThread(task, data?) {
  const { run, terminate } = startThread();
  return run(task, data).finally(terminate);
}

/** Call it first in a test, so that it runs after the test's workers have ended. */
export function clearAfterwards() {
  onTestFinished(() => client.register.clear());
}

/** The lines of a text that are samples. */
export function samplesIn(text) {
  return text.split('\n').filter((line) => line !== '' && !line.startsWith('#'));
}

export const scrape = async (registry = client.register) => samplesIn(await registry.metrics());
