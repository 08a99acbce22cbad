import { invalidOption, MetricsError } from '../base/errors.js';
import { INITIAL_PAGES, MAXIMUM_PAGES } from './kernel-binary.js';

/** A `WebAssembly.Memory`. The published types avoid that name, which only the DOM's types declare. */
export interface SharedMemory {
  readonly buffer: ArrayBufferLike;
  grow(pages: number): number;
}

export const PAGE_BYTES = 65_536;

const CAP_VARIABLE = 'SHARDMETER_MAX_MEMORY';
const DEFAULT_CAP = '1GB';
const SMALLEST_CAP_MEGABYTES = 4;
const LARGEST_CAP_MEGABYTES = 2048;

/** Beyond the cap, for the stripes of some 250 threads that start when the memory is full. */
const SPARE_PAGES = 384;

function capInPages(): number {
  const text = process.env[CAP_VARIABLE]?.trim() || DEFAULT_CAP;
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*([mg])i?b?$/i.exec(text) ?? [];
  const megabytes = Number(amount) * (unit?.toLowerCase() === 'g' ? 1024 : 1);

  if (!(megabytes >= SMALLEST_CAP_MEGABYTES && megabytes <= LARGEST_CAP_MEGABYTES)) {
    throw invalidOption(CAP_VARIABLE, 'a size from 4MB to 2GB', text);
  }
  return Math.min(Math.floor((megabytes * 2 ** 20) / PAGE_BYTES), MAXIMUM_PAGES);
}

/** Reserves address space up to the cap. Only the pages that are used take real memory. */
export function reserveMemory(): { memory: SharedMemory; maxPages: number } {
  if (typeof WebAssembly === 'undefined') {
    const { startupSnapshot } = process.getBuiltinModule('node:v8');
    throw new MetricsError(
      'SHARDMETER_UNAVAILABLE',
      startupSnapshot.isBuildingSnapshot()
        ? 'shardmeter needs WebAssembly, which node --build-snapshot turns off and cannot save. ' +
            'Load it later, in the function that you give to setDeserializeMainFunction().'
        : 'shardmeter needs WebAssembly, which is turned off in this process. ' +
            'Start Node without --jitless and --no-expose-wasm.',
    );
  }

  const maxPages = capInPages();
  try {
    const maximum = Math.min(maxPages + SPARE_PAGES, MAXIMUM_PAGES);
    const limits = { initial: INITIAL_PAGES, maximum, shared: true };
    return { memory: new WebAssembly.Memory(limits), maxPages };
  } catch (cause) {
    throw new MetricsError(
      'SHARDMETER_UNAVAILABLE',
      'shardmeter could not reserve its shared memory: V8 asks for about 10 GB of address space ' +
        'for a WebAssembly memory. Raise the virtual memory limit (ulimit -v), or start Node with ' +
        `--disable-wasm-trap-handler and set ${CAP_VARIABLE} to a size that fits, such as 64MB.`,
      { cause },
    );
  }
}

export function memoryFullMessage(refused: string): string {
  return (
    `The shared memory for metrics is full, so ${refused}. ` +
    `Remove series that are no longer needed, or raise ${CAP_VARIABLE}.`
  );
}

export function outOfMemory(refused: string): MetricsError {
  return new MetricsError('SHARDMETER_OUT_OF_MEMORY', memoryFullMessage(refused));
}
