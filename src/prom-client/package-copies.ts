// A thread may load the drop-in more than once: from two bundles, or as a module and as CommonJS.
// A later copy then exports the first one's objects, so that there is one `register`.
//
// A test runner also loads it again, and expects empty registries, as prom-client would have. That
// is told apart by being the same place in the same file, or by having another global object.

import { processEngine } from '../engine/thread.js';

interface Copy {
  readonly place: string | undefined;
  readonly global: WeakRef<object>;
  readonly exported: object;
}

/** Copies with one kernel have one engine. Those with another kernel get a warning from theirs. */
const IN_USE = Symbol.for('shardmeter.prom-client.copy');
const engine = processEngine as { [IN_USE]?: Copy };

/** The file, line and column of this code, which tell two copies apart even within one bundle. */
const place = String(new Error().stack).split('\n')[1];

const earlier = engine[IN_USE];

/** What an earlier copy exports, if this one is to stand back. */
export const earlierExports: object | undefined =
  earlier?.global.deref() === globalThis && earlier.place !== place ? earlier.exported : undefined;

/** Gives the earlier copy's exports, or else these, which later copies then get too. */
export function commonExports<T extends object>(exported: T): T {
  if (earlierExports) return earlierExports as T;

  engine[IN_USE] = { place, global: new WeakRef(globalThis), exported };
  return exported;
}
