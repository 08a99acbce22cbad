import { instantiateSync } from '@assemblyscript/loader';
import type { CatalogKernel, Flag } from './catalog-kernel.js';
import { KERNEL_BASE64 } from './kernel-binary.js';
import type { SharedMemory } from './memory.js';

type Constant = { readonly value: number };

/** Writes one value to a cell, unless the cell or the value needs attention first. */
export type Recorder = (cell: number, generation: number, value: number, now: number) => Flag;

/** The same for most values of a histogram, and quicker. It relies on the lease. */
export type FastPath = (cell: number, generation: number, value: number) => Flag;

/** The exports of `assembly/index.ts`. Each is described where the kernel defines it. */
export interface Kernel extends CatalogKernel {
  readonly ROOT: Constant;
  readonly SCRATCH_BYTES: Constant;
  readonly BATCH_SERIES: Constant;
  readonly TEXT_LENGTH: Constant;
  readonly TEXT_CONTENT: Constant;
  readonly STRIPE_LEASE: Constant;
  readonly STRIPE_DEMAND: Constant;
  readonly NEW_SERIES: Constant;
  readonly POSITION_BIAS: Constant;
  readonly STATUS_PENDING: Constant;
  readonly STATUS_LIVE: Constant;
  readonly STATUS_REMOVED: Constant;
  readonly REFUSED_TAKEN: Constant;
  readonly REFUSED_FULL: Constant;
  readonly REFUSED_NO_MEMORY: Constant;

  formatMemory(maxPages: number): void;
  startThread(ancestor: number, branch: number, thread: number, now: number): number;
  beat(now: number): void;
  listThreads(): void;
  vacateBranch(branch: number): void;
  useLeaseOf(ownerId: number): number;
  claimStandIn(): Flag;
  scratch(): number;
  pin(): void;
  leave(): void;
  collect(): void;
  freeRetired(): void;

  heapBytes(): number;
  allocatedBytes(): number;
  maxPages(): number;
  refusals(): number;
  totalDropped(): number;
  liveThreads(): number;
  stripeCount(): number;

  seriesToken(series: number): number;
  isSeriesLive(series: number, token: number): Flag;
  expireSeries(series: number, cutoff: number): Flag;
  countDrops(series: number, token: number, count: number): Flag;
  droppedCount(series: number): number;

  bindCell(series: number, floor: number): number;
  cellGeneration(cell: number): number;
  provideRates(cell: number): Flag;
  provideBuckets(cell: number, length: number, withExtremes: boolean): Flag;
  provideSketch(cell: number, windowNanos: number, scale: number): Flag;
  provideSample(cell: number, size: number, alpha: number): Flag;
  provideRing(cell: number, limit: number, windowNanos: number): Flag;
  advanceCell(
    cell: number,
    ratesNow: number,
    reservoirNow: number,
    activeUntil: number,
    onLeaseClock: boolean,
  ): Flag;

  readonly add: Recorder;
  readonly update: Recorder;
  readonly updateFast: FastPath;
  readonly setNumber: Recorder;
  readonly accumulate: Recorder;
  updateMany(cell: number, length: number): number;
  setText(cell: number, length: number, isGaugeValue: boolean): Flag;
  setOperation(cell: number, direction: number): void;
  setTransient(cell: number, transient: boolean): void;

  mergeCount(series: number): number;
  mergeCounts(length: number): Flag;
  mergeSum(series: number): number;
  mergeRates(series: number, now: number): void;
  mergeWindow(series: number, now: number): void;
  mergeDistributions(
    length: number,
    windowNow: number,
    withLifetime: boolean,
    ratesNow: number,
    buckets: number,
  ): Flag;
  mergeExtremes(seriesId: number, taker: number): void;
  mergeSamples(series: number, since: number): void;
  mergeGaugeValues(series: number): void;
  hasExemplars(): Flag;
  mergeTexts(series: number): void;
  mergeAccumulated(series: number, reset: boolean): void;
}

export function instantiateKernel(memory: SharedMemory, drain: (count: number) => void): Kernel {
  const binary = Buffer.from(KERNEL_BASE64, 'base64');
  const env = { memory: memory as WebAssembly.Memory };
  const { instance } = instantiateSync(binary, { env, scratch: { drain } });

  // The loader's own exports may be wrappers, which V8 cannot inline into a caller.
  return instance.exports as unknown as Kernel;
}
