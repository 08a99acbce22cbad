import { threadStates } from './proc.js';
import { rationed } from './rationed.js';
import { countEach, type RuntimeRegistrar } from './registrar.js';

const STATE_BY_LETTER = new Map([
  ['R', 'running'],
  ['S', 'sleeping'],
  ['D', 'blocked'],
]);

const OTHER = 'other';

export function threadSet(registrar: RuntimeRegistrar): void {
  const counts = rationed(() =>
    countEach((threadStates() ?? []).map((letter) => STATE_BY_LETTER.get(letter) ?? OTHER)),
  );
  if (counts().size === 0) return;

  const descriptor = {
    key: 'process.threads',
    description: 'Threads of the process',
    ofProcess: true,
  };
  for (const state of [...STATE_BY_LETTER.values(), OTHER]) {
    registrar.gauge({ ...descriptor, tags: { state } }, () => counts().get(state) ?? 0);
  }
}
