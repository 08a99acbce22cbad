// What the library can call, and the constants that it needs from the layout.
// The kernel has no managed objects and no mutable static data: all instances share one memory.

import { NEW_SERIES as MAKE_SERIES, Refusal } from './catalog/table';
import {
  BATCH_SERIES as BATCH_LENGTH,
  Header,
  SCRATCH_BYTES as SCRATCH_SIZE,
  Status,
  Stripe,
  Text,
} from './layout';

export * from './catalog/index';
export * from './holds/index';
export {
  countDrops,
  droppedCount,
  expireSeries,
  isSeriesLive,
  seriesToken,
} from './catalog/series';
export { collect, freeRetired, leave } from './collector';
export {
  beat,
  claimStandIn,
  formatMemory,
  heapBytes,
  listThreads,
  maxPages,
  pin,
  refusals,
  startThread,
  totalDropped,
} from './lifecycle';
export { allocatedBytes } from './memory/allocator';
export { scratch } from './memory/scratch';
export { liveThreads, stripeCount, vacateBranch } from './memory/stripes';
export { mergeDistributions, mergeWindow } from './merge/distributions';
export { mergeAccumulated, mergeGaugeValues, mergeTexts } from './merge/gauges';
export { mergeExtremes } from './merge/extremes';
export { mergeSamples } from './merge/samples';
export { mergeCount, mergeCounts, mergeRates, mergeSum } from './merge/totals';
export { touched } from './merge/warm-up';
export { accumulate, setOperation } from './record/accumulator';
export { add } from './record/adder';
export { provideBuckets } from './record/buckets';
export { advanceCell, bindCell, cellGeneration } from './record/cells';
export { useLeaseOf } from './record/gate';
export { hasExemplars, setNumber, setText, setTransient } from './record/gauge';
export { update, updateFast, updateMany, updateSampler, updateSketch } from './record/histogram';
export { provideRates } from './record/rates';
export { provideRing } from './record/ring';
export { provideSample } from './record/sample';
export { provideSketch } from './record/sketch';
export { POSITION_BIAS } from './sketch/keys';

export const ROOT: i32 = Header.ROOT;
export const SCRATCH_BYTES: i32 = SCRATCH_SIZE;
export const BATCH_SERIES: i32 = BATCH_LENGTH;
export const TEXT_LENGTH: i32 = Text.LENGTH;
export const TEXT_CONTENT: i32 = Text.CONTENT;
export const STRIPE_LEASE: i32 = Stripe.LEASE;
export const STRIPE_DEMAND: i32 = Stripe.DEMAND;
export const NEW_SERIES: i32 = <i32>MAKE_SERIES;
export const STATUS_PENDING: i32 = Status.PENDING;
export const STATUS_LIVE: i32 = Status.LIVE;
export const STATUS_REMOVED: i32 = Status.REMOVED;
export const REFUSED_TAKEN: i32 = Refusal.TAKEN;
export const REFUSED_FULL: i32 = Refusal.FULL;
export const REFUSED_NO_MEMORY: i32 = Refusal.NO_MEMORY;
