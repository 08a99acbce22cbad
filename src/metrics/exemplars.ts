// An exemplar ties one recorded value to something outside the metric, such as a trace.
// Each thread keeps its newest for each bucket, and shares them all as one string.

import { describeError, quote } from '../base/errors.js';
import { mergeTexts } from '../engine/merge.js';
import { asNumber, type Series } from '../engine/series.js';
import type { SpanIds } from './active-span.js';

/** Such as `{ trace_id: '4bf92f35' }`. Names and values may take 128 characters together. */
export type ExemplarTags = Readonly<Record<string, string | number>>;

export interface Exemplar {
  readonly pairs: readonly (readonly [name: string, value: string])[];
  /** A timer's is nanoseconds. */
  readonly value: number;
  /** Milliseconds since the epoch, by the metric's clock. */
  readonly time: number;
}

/** OpenMetrics' limit on the names and values of one exemplar together, in code points. */
export const LONGEST_EXEMPLAR = 128;
const MOST_IN_THREAD = 32;

export const NO_EXEMPLARS: readonly Exemplar[] = [];

/** Keeping an exemplar takes microseconds, and a tracer may sample every request. */
const MILLIS_BETWEEN_SPANS = 1000;

const TRACE_ID = /^(?!0+$)[\da-f]{32}$/i;
const SPAN_ID = /^(?!0+$)[\da-f]{16}$/i;

interface Kept {
  readonly time: number;
  readonly json: string;
}

/** By slot, oldest first. */
const kept = new WeakMap<Series, Map<number, Kept>>();

function pairsOf(tags: ExemplarTags): Exemplar['pairs'] {
  let characters = 0;
  const pairs = Object.entries(tags).map(([name, value]) => {
    if (name === '' || (typeof value !== 'string' && typeof value !== 'number')) {
      throw new TypeError(`its tag ${quote(name)} is ${quote(value)}`);
    }

    const text = String(value);
    characters += name.length + text.length;
    if (characters > LONGEST_EXEMPLAR) {
      throw new RangeError(`it is over ${LONGEST_EXEMPLAR} characters`);
    }
    return [name.toWellFormed(), text.toWellFormed()] as const;
  });
  return pairs;
}

/** A fixed bucket, or else a power of two. A counter has one slot. */
function slotOf({ resolved }: Series, value: number): number {
  if (resolved.bounds) return resolved.bounds.findIndex((bound) => value <= bound);
  return resolved.recorder === 'add' ? 0 : Math.ceil(Math.log2(Math.abs(value)));
}

/** A bad exemplar is left out and warned of. The value that it came with has been recorded. */
export function keepExemplar(series: Series, recorded: number | bigint, tags: ExemplarTags): void {
  const value = asNumber(recorded);

  // As when `update` is given to `forEach`, which passes an index.
  if (typeof tags !== 'object' || tags === null || !series.accepts(value)) return;

  try {
    const exemplar: Exemplar = {
      pairs: pairsOf(tags),
      value,
      time: series.resolved.clock.getTime(),
    };
    if (exemplar.pairs.length === 0) return;

    const slots = kept.get(series) ?? new Map<number, Kept>();
    const slot = slotOf(series, value);
    slots.delete(slot);
    if (slots.size === MOST_IN_THREAD) slots.delete(slots.keys().next().value!);

    kept.set(series, slots.set(slot, { time: exemplar.time, json: JSON.stringify(exemplar) }));
    series.setExemplars(`[${Array.from(slots.values(), ({ json }) => json).join()}]`);
  } catch (error) {
    series.drop(`an exemplar was left out (${describeError(error)})`, 0);
  }
}

export function isTraceId(text: string): boolean {
  return TRACE_ID.test(text);
}

export function isSpanId(text: string): boolean {
  return SPAN_ID.test(text);
}

/** Ties a recorded value to a span, unless its slot got an exemplar within the last second. */
export function offerSpan(series: Series, value: number, { traceId, spanId }: SpanIds): void {
  const last = kept.get(series)?.get(slotOf(series, value));
  if (last && Math.abs(series.resolved.clock.getTime() - last.time) < MILLIS_BETWEEN_SPANS) return;

  if (isTraceId(traceId) && isSpanId(spanId)) {
    keepExemplar(series, value, { trace_id: traceId, span_id: spanId });
  }
}

export function oldestFirst(exemplars: Exemplar[]): readonly Exemplar[] {
  return exemplars.length === 0 ? NO_EXEMPLARS : exemplars.sort((a, b) => a.time - b.time);
}

export function readExemplars(series: Series): readonly Exemplar[] {
  return oldestFirst(mergeTexts(series).flatMap((text) => JSON.parse(text) as Exemplar[]));
}
