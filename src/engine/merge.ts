// Reading a series over all stripes. No reading waits for a writer. A dead series reads as empty.

import type { SeriesRef } from './catalog-entry.js';
import type { Engine } from './engine.js';
import type { Kernel } from './kernel.js';
import type { Series } from './series.js';
import { processEngine } from './thread.js';

const NOTHING = new Float64Array(0);

/** A sketch's key is its bucket's index plus this, negated for negative values, or 0 for zeros. */
export const SKETCH_KEY_BIAS: number = processEngine.kernel.POSITION_BIAS.value;

/** Events a second. */
export interface Rates {
  readonly mean: number;
  readonly m1: number;
  readonly m5: number;
  readonly m15: number;
}

const NO_RATES: Rates = Object.freeze({ mean: 0, m1: 0, m5: 0, m15: 0 });

export interface Moments {
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  readonly variance: number;
}

const NO_MOMENTS: Moments = { min: 0, max: 0, mean: 0, variance: 0 };

/** One thread's value of a gauge. */
export type StoredValue = number | string;

function whileLive<T>(
  engine: Engine,
  { address, token }: SeriesRef,
  read: (kernel: Kernel, address: number) => T,
): T | undefined {
  const { kernel } = engine;
  engine.pin();
  try {
    return kernel.isSeriesLive(address, token) ? read(kernel, address) : undefined;
  } finally {
    engine.unpin();
  }
}

/** The kernel's output for a series, which the next reading overwrites. */
function outputOf(series: Series, emit: (kernel: Kernel, address: number) => void): Float64Array {
  const { engine } = series.resolved;
  whileLive(engine, series, emit);
  return engine.takeOutput();
}

/** True if the series has had no record since `cutoff`. From then on it takes none. */
export function expire(series: Series, cutoff: number): boolean {
  return (
    whileLive(series.resolved.engine, series, (kernel, at) => kernel.expireSeries(at, cutoff)) === 1
  );
}

export function mergeCount(series: Series): number {
  return whileLive(series.resolved.engine, series, (kernel, at) => kernel.mergeCount(at)) ?? 0;
}

/** Writes the counts of some series into a column, from `start` on. False if one of them is dead. */
export function mergeCounts(
  engine: Engine,
  seriesIds: readonly number[],
  column: number[],
  start: number,
): boolean {
  engine.putNumbers(seriesIds);
  const allLive = engine.pinned(() => engine.kernel.mergeCounts(seriesIds.length)) === 1;
  engine.takeNumbers(seriesIds.length, column, start);
  return allLive;
}

export function mergeSum(series: Series): number {
  return whileLive(series.resolved.engine, series, (kernel, at) => kernel.mergeSum(at)) ?? 0;
}

export function mergeDropped(series: Series): number {
  return whileLive(series.resolved.engine, series, (kernel, at) => kernel.droppedCount(at)) ?? 0;
}

/** Numbers for `ratesAt`, which the next reading overwrites. */
export function mergeRateNumbers(series: Series): Float64Array {
  const now = series.resolved.clock.getTick();
  return outputOf(series, (kernel, at) => kernel.mergeRates(at, now));
}

export function ratesAt(numbers: Float64Array, start = 0, end = numbers.length): Rates {
  if (start === end) return NO_RATES;
  const mean = numbers[start]!;
  return { mean, m1: numbers[start + 1]!, m5: numbers[start + 2]!, m15: numbers[start + 3]! };
}

export function mergeRates(series: Series): Rates {
  return ratesAt(mergeRateNumbers(series));
}

/** Numbers for `windowAt`, which the next reading overwrites. */
export function mergeSketchWindow(series: Series): Float64Array {
  const now = series.resolved.reservoir?.clock?.getTick() ?? 0;
  return outputOf(series, (kernel, at) => kernel.mergeWindow(at, now));
}

/** A sketch's pairs for the window that ended at the reading, and the exact moments of its values. */
export function windowAt(
  numbers: Float64Array,
  start: number,
  end: number,
): { pairs: Float64Array; moments: Moments } {
  const at = end - 4;
  if (at <= start) return { pairs: NOTHING, moments: NO_MOMENTS };

  const min = numbers[at]!;
  const moments = {
    min,
    max: numbers[at + 1]!,
    mean: numbers[at + 2]!,
    variance: numbers[at + 3]!,
  };
  return { pairs: numbers.subarray(start, at), moments };
}

/** What one sampler of `size` would hold if it had seen every thread's values since a time. */
export function mergeSamples(
  series: Series,
  size: number,
  since: number,
): { values: number[]; times: number[] } {
  const output = outputOf(series, (kernel, at) => kernel.mergeSamples(at, since));
  const candidates = output.length / 3;

  // Candidates above the lowest winning rank all stay, and those level with it fill what is left.
  let lowest = -Infinity;
  let level = size;
  if (candidates > size) {
    const ranks = new Float64Array(candidates).map((_, index) => output[3 * index]!);
    const winners = ranks.sort().subarray(-size);
    lowest = winners[0]!;
    level = winners.lastIndexOf(lowest) + 1;
  }

  const values: number[] = [];
  const times: number[] = [];
  for (let index = 0; index < output.length; index += 3) {
    const rank = output[index]!;
    if (rank > lowest || (rank === lowest && level-- > 0)) {
      values.push(output[index + 1]!);
      times.push(output[index + 2]!);
    }
  }

  // NaN stands for a value that belongs here, but that there was no memory for.
  return values.includes(NaN) ? { values: [], times: [] } : { values, times };
}

/** Every thread's value of a gauge, the last written first. */
export function mergeGaugeValues(engine: Engine, series: SeriesRef): StoredValue[] {
  const found: { stamp: number; value: StoredValue }[] = [];

  whileLive(engine, series, (kernel, at) => {
    kernel.mergeGaugeValues(at);
    const output = engine.takeOutput();

    for (let index = 0; index < output.length; index += 3) {
      const text = output[index + 2]!;
      found.push({ stamp: output[index]!, value: text ? engine.textAt(text) : output[index + 1]! });
    }
  });

  return found.sort((a, b) => b.stamp - a.stamp).map(({ value }) => value);
}

/** Every thread's exemplars. */
export function mergeTexts(series: Series): string[] {
  const { engine } = series.resolved;
  const texts = whileLive(engine, series, (kernel, at) => {
    kernel.mergeTexts(at);
    return Array.from(engine.takeOutput(), (address) => engine.textAt(address));
  });
  return texts ?? [];
}

/** What each thread has accumulated. With `reset`, each value is either in here or left for later. */
export function mergeAccumulated(series: Series, reset: boolean): number[] {
  return Array.from(outputOf(series, (kernel, at) => kernel.mergeAccumulated(at, reset)));
}

export function isLive({ resolved, address, token }: Series): boolean {
  return resolved.engine.kernel.isSeriesLive(address, token) === 1;
}
