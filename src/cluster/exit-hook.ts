// An application's own exit listeners may still record, or read the view, so ours come after them.

import { defer } from '../base/time.js';

/** Marks our listener for other copies of the package, older ones too. */
const OURS = Symbol.for('shardmeter.cluster.lastWord');

const tasks: (() => void)[] = [];
const onExit = Object.assign(() => tasks.forEach((task) => task()), { [OURS]: true });

function moveToEnd(): void {
  process.off('exit', onExit).on('exit', onExit);
}

export function addExitHook(task: () => void): void {
  if (tasks.push(task) > 1) return;

  process.on('exit', onExit);
  process.on('newListener', (event: string | symbol, listener: object) => {
    // Node emits this before adding a listener. Two copies of this module ignore each other's, or
    // they would overtake each other for ever.
    if (event === 'exit' && !(OURS in listener)) defer(moveToEnd);
  });
}
