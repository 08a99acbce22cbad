// Copies of the package share their metrics only if they have the same kernel. This notices others.

import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { warn } from '../base/errors.js';
import type { Engine } from './engine.js';
import { KERNEL_HASH } from './kernel-binary.js';

/** Every version leaves its kernel's hash under this key, unless it finds one. */
const FIRST_KERNEL_KEY = 'shardmeter:first-kernel';

/** The first release does not, and is known by the key that it keeps its memory under. */
const FIRST_RELEASE_KEY = 'shardmeter:070ddaf5cffcb4c5';

/** For the thread that made the memory. It warns once, now or when such a copy has loaded. */
export function warnOfOtherKernels(engine: Engine): void {
  const first = getEnvironmentData(FIRST_KERNEL_KEY) ?? KERNEL_HASH;
  setEnvironmentData(FIRST_KERNEL_KEY, first);

  const check = (): void => {
    if (first === KERNEL_HASH && !getEnvironmentData(FIRST_RELEASE_KEY)) return;

    engine.periodicTasks.delete(check);
    warn(
      'SHARDMETER_DUPLICATE_PACKAGE',
      'Two versions of shardmeter with different kernels are loaded, so neither sees the metrics ' +
        'of the other. Find them with "npm ls shardmeter", and install one version.',
    );
  };

  engine.periodicTasks.add(check);
  check();
}
