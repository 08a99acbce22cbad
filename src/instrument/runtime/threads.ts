import { countEach } from './probes/node.js';
import { hasProc, threadStates } from './probes/proc.js';
import { rationed } from './rationed.js';
import type { RuntimeRegistrar } from './registrar.js';

const STATE_BY_LETTER = new Map([
  ['R', 'running'],
  ['S', 'sleeping'],
  ['D', 'blocked'],
]);

const OTHER = 'other';

export function threadSet(registrar: RuntimeRegistrar): void {
  if (!hasProc('self/task')) return;

  const counts = rationed(() => {
    const states = threadStates()?.map((letter) => STATE_BY_LETTER.get(letter) ?? OTHER);
    return states && countEach(states);
  });

  const descriptor = {
    key: 'process.threads',
    description: 'Threads of the process',
    ofProcess: true,
  };
  for (const state of [...STATE_BY_LETTER.values(), OTHER]) {
    registrar.gauge({ ...descriptor, tags: { state } }, () => {
      const known = counts();
      return known && (known.get(state) ?? 0);
    });
  }
}
