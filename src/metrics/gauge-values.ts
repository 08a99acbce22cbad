// A gauge's value between threads. A number travels as it is, and anything else as JSON.

import { isMap, isNativeError, isPromise, isSet, isTypedArray } from 'node:util/types';
import { describeError, warnOnce } from '../base/errors.js';
import type { Attachment } from '../engine/attachments.js';
import type { GaugeMerge, ProcessMerge } from '../engine/definition.js';
import { readHeldGauges, readThreadValues } from '../engine/hold.js';
import { mergeAccumulated, mergeGaugeValues, type StoredValue } from '../engine/merge.js';
import type { ResolvedDefinition } from '../engine/resolved-definition.js';
import type { Series } from '../engine/series.js';

export const GAUGE_MERGES: readonly GaugeMerge[] = ['sum', 'min', 'max', 'mean', 'last'];

/** The most characters of JSON that one value may take. */
const LONGEST_VALUE = 8192;

/** A gauge's value, or with `error` the text of what its function threw. */
export interface GaugeReading {
  readonly value: unknown;
  readonly error?: string;
}

const UNSET: GaugeReading = Object.freeze({ value: null });

function failure(error: unknown): GaugeReading {
  return {
    value: null,
    error: describeError(error)
      .slice(0, LONGEST_VALUE / 8)
      .toWellFormed(),
  };
}

function tooLong(): RangeError {
  return new RangeError(`a gauge's value may take at most ${LONGEST_VALUE} characters of JSON`);
}

/** Gives a JSON form to what `JSON.stringify` would refuse, or would write as `{}`. */
function jsonForm(_key: string, value: unknown): unknown {
  if (typeof value === 'bigint') return Number(value);
  if (isNativeError(value)) return describeError(value);
  if (!isSet(value) && !isMap(value) && !isTypedArray(value)) return value;

  if (('size' in value ? value.size : value.length) > LONGEST_VALUE) throw tooLong();
  const isRecord = isMap(value) && [...value.keys()].every((key) => typeof key === 'string');
  return isRecord ? Object.fromEntries(value) : [...value];
}

/** Throws if the value has no JSON form or too long a one. */
export function encodeReading(reading: GaugeReading): StoredValue {
  if (typeof reading.value === 'number') return reading.value;

  const text = JSON.stringify(reading, jsonForm);
  if (text.length > LONGEST_VALUE) throw tooLong();
  return text;
}

/** The reading, or if it cannot be encoded an error that says why. */
export function portableReading(reading: GaugeReading): GaugeReading {
  try {
    encodeReading(reading);
    return reading;
  } catch (error) {
    return failure(error);
  }
}

function decodeReading(stored: StoredValue): GaugeReading {
  if (typeof stored === 'number') return { value: stored };
  return { ...UNSET, ...(JSON.parse(stored) as GaugeReading) };
}

/** A gauge's function, in the thread that has it. */
export class GaugeSource implements Attachment {
  readonly read: () => unknown;
  readonly #series: Series;

  constructor(series: Series, read: () => unknown) {
    this.read = read;
    this.#series = series;
  }

  /** Calls the function and makes the outcome this thread's value. `thrown` is its error, if any. */
  sample(): { value: unknown } | { thrown: unknown } {
    try {
      const value = this.read();
      if (isPromise(value)) {
        value.catch(() => undefined);
        throw new TypeError("a gauge's function must return its value, not a promise");
      }

      this.#store({ value: typeof value === 'bigint' ? Number(value) : value });
      return { value };
    } catch (thrown) {
      this.#store(failure(thrown));
      return { thrown };
    }
  }

  publish(): void {
    this.sample();
  }

  #store(reading: GaugeReading): void {
    this.#series.setGaugeValue(encodeReading(portableReading(reading)), true);
  }
}

function combineNumbers(merge: Exclude<GaugeMerge, 'last'>, values: number[]): number {
  if (merge === 'min') return values.reduce((least, value) => Math.min(least, value));
  if (merge === 'max') return values.reduce((greatest, value) => Math.max(greatest, value));

  const sum = values.reduce((total, value) => total + value);
  return merge === 'sum' ? sum : sum / values.length;
}

/** Merges readings, newest first. Fails if any of them failed, since a partial sum would mislead. */
export function combineReadings(
  merge: ProcessMerge,
  readings: readonly GaugeReading[],
): GaugeReading {
  const newest = readings[0] ?? UNSET;
  if (merge === 'last' || merge === 'omit') return newest;
  if (merge === 'first') return readings.at(-1) ?? UNSET;

  const failed = readings.find(({ error }) => error !== undefined);
  const numbers = readings.map(({ value }) => value).filter((value) => typeof value === 'number');
  return failed ?? (numbers.length === 0 ? newest : { value: combineNumbers(merge, numbers) });
}

/** The greatest and the least of no values are missing, and their sum is 0. */
export function readAccumulator(series: Series, reset: boolean): GaugeReading {
  const operation = series.resolved.definition.operation!;
  const values = mergeAccumulated(series, reset);
  if (values.length > 0) return { value: combineNumbers(operation, values) };
  return operation === 'sum' ? { value: 0 } : UNSET;
}

/** The gauges of a held family. `merge` combines what each live thread would read if it were alone. */
export function heldReadings(
  { engine, definition }: ResolvedDefinition,
  seriesIds: readonly number[],
  merge: Exclude<ProcessMerge, 'omit'> = definition.merge ?? 'last',
): GaugeReading[] {
  return readHeldGauges(engine, seriesIds).map((value, row) => {
    if (value === undefined) return UNSET;
    if (merge === 'last' || !engine.hasOtherThreads) return { value };

    const values = readThreadValues(engine, seriesIds[row]!);
    if (values.length === 0) return { value };
    return { value: merge === 'first' ? values[0] : combineNumbers(merge, values) };
  });
}

/** The threads' values as they stand. */
export function mergeGauge(series: Series): GaugeReading {
  const { engine, definition } = series.resolved;
  if (definition.operation) return readAccumulator(series, false);
  if (definition.lifetime === 'held') return heldReadings(series.resolved, [series.id])[0]!;

  return combineReadings(
    definition.merge ?? 'last',
    mergeGaugeValues(engine, series).map(decodeReading),
  );
}

/** Reads a gauge with this thread's value fresh. It never throws, and warns of the first failure. */
export function readGauge(series: Series): GaugeReading {
  (series.attachment as GaugeSource | undefined)?.publish();
  const reading = mergeGauge(series);

  const { resolved } = series;
  if (reading.error !== undefined) {
    warnOnce(
      resolved,
      'SHARDMETER_GAUGE_FAILED',
      `${resolved.label} could not be read: ${reading.error}`,
    );
  }
  return reading;
}
