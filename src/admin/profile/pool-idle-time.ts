// V8 takes a thread in `Atomics.wait` for one that runs, and that is where piscina's workers idle.
// This moves those samples of a profile to V8's own name for idle time.

import type { Profiler } from 'node:inspector';
import { POOL_WORKER } from '../../health/thread-states.js';

type Node = Profiler.ProfileNode;

function isWaitLoop({ callFrame }: Node): boolean {
  return callFrame.functionName === 'atomicsWaitLoop' && POOL_WORKER.test(callFrame.url);
}

/** V8 may not know the code that was running when the profile began, and charges it to these. */
function mayBeWaitLoop({ callFrame }: Node): boolean {
  return callFrame.functionName === '(program)' || POOL_WORKER.test(callFrame.url);
}

/** `beganIdle` says that the worker was waiting for a task when the profile began. */
export function markPoolIdleTime(profile: Profiler.Profile, beganIdle: boolean): void {
  const { nodes, samples = [] } = profile;
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const root = nodes[0]!;
  const idle = {
    id: 1 + nodes.reduce((highest, { id }) => Math.max(highest, id), 0),
    callFrame: { ...root.callFrame, functionName: '(idle)' },
    hitCount: 0,
  };

  let inFirstWait = beganIdle;
  for (const [index, id] of samples.entries()) {
    const node = byId.get(id);
    if (!node || node.callFrame.functionName === '(garbage collector)') continue;

    inFirstWait &&= mayBeWaitLoop(node);
    if (!inFirstWait && !isWaitLoop(node)) continue;

    samples[index] = idle.id;
    idle.hitCount++;
    node.hitCount = Math.max(0, (node.hitCount ?? 0) - 1);
    delete node.positionTicks;
  }

  if (idle.hitCount === 0) return;
  nodes.push(idle);
  root.children?.push(idle.id);
}
