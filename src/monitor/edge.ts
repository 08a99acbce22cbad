// What `shardmeter/monitor` is in an edge runtime, which has no shared memory. Next.js builds an
// application's instrumentation.js for that runtime too.

import type { Instrumentation } from '../instrument/instrumentation.js';

export function monitorNext(): Instrumentation {
  const stop = (): void => {};
  return { stop, [Symbol.dispose]: stop };
}

function refuse(): never {
  throw new Error('shardmeter needs the Node.js runtime, and this is an edge runtime');
}

export { refuse as metricsHandler, refuse as monitor };
