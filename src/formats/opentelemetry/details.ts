// What a definition's `details` say about a metric in OpenTelemetry's terms.

import type { MetricDefinition } from '../../engine/definition.js';

/** The values of the SDK's `InstrumentType`. */
export const INSTRUMENT_TYPES = [
  'COUNTER',
  'UP_DOWN_COUNTER',
  'HISTOGRAM',
  'GAUGE',
  'OBSERVABLE_COUNTER',
  'OBSERVABLE_UP_DOWN_COUNTER',
  'OBSERVABLE_GAUGE',
] as const;

export type InstrumentType = (typeof INSTRUMENT_TYPES)[number];

export interface Details {
  /** Only the instruments of a `MeterProvider` have one. */
  readonly type?: InstrumentType;
  readonly integer?: boolean;
  /** A gauge whose values add up, and which is therefore a sum. */
  readonly additive?: boolean;
  /** A tag with an empty value stands for an attribute that does not apply. */
  readonly emptyIsAbsent?: boolean;
  /** The `maxSize` of an exponential histogram. */
  readonly maxBuckets?: number;
  /** A view chose the aggregation, which overrules every reader's choice. */
  readonly fromView?: boolean;
}

const NONE: Details = {};

export function detailsOf({ details }: MetricDefinition): Details {
  return (details as Details | undefined) ?? NONE;
}

export function allowsNegatives(type: InstrumentType): boolean {
  return type !== 'COUNTER' && type !== 'HISTOGRAM' && type !== 'OBSERVABLE_COUNTER';
}

export function isMonotonic({ kind, monotonic = false }: MetricDefinition): boolean {
  return kind === 'meter' || monotonic;
}

/** Whether a metric is a level, which is of more use than its steps. */
export function isLevel(definition: MetricDefinition): boolean {
  return definition.kind === 'gauge' || (definition.kind === 'counter' && !definition.monotonic);
}
