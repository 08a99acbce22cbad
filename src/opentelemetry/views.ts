// The SDK's views: which instruments each selects, and what it makes of them.

import type { AggregationOption, ViewOptions } from '@opentelemetry/sdk-metrics';
import { checkInteger, checkText, hasMethods } from '../base/checks.js';
import { invalidOption, MetricsError } from '../base/errors.js';
import type { Scope } from '../engine/definition.js';
import type { InstrumentType } from '../formats/opentelemetry/details.js';

/** The SDK's `AggregationType`. */
export const AGGREGATION = {
  default: 0,
  drop: 1,
  sum: 2,
  lastValue: 3,
  explicit: 4,
  exponential: 5,
} as const;

/** The SDK's `AggregationOption`, with plain numbers in place of its enum. */
export interface Aggregation {
  readonly type: number;
  readonly options?: {
    readonly boundaries?: readonly number[];
    readonly maxSize?: number;
    readonly recordMinMax?: boolean;
  };
}

export type View = Omit<ViewOptions, 'aggregation'> & {
  readonly aggregation?: Aggregation | AggregationOption;
};

/** An instrument as its author asked for it. */
export interface InstrumentSpec {
  readonly scope: Scope;
  readonly type: InstrumentType;
  readonly name: string;
  readonly description: string;
  readonly unit: string;
  readonly integer: boolean;
  readonly advisedBounds: readonly number[] | undefined;
}

const SELECTORS = [
  'instrumentName',
  'instrumentType',
  'instrumentUnit',
  'meterName',
  'meterVersion',
  'meterSchemaUrl',
] as const;

const LONGEST_TEXT = 4096;

function invalidView(at: number, problem: string): MetricsError {
  return new MetricsError('SHARDMETER_INVALID_OPTION', `views[${at}] ${problem}`);
}

function checkView(view: View, at: number): View {
  if (!SELECTORS.some((selector) => (view as View | null)?.[selector] !== undefined)) {
    throw invalidView(at, `selects nothing. It needs one of ${SELECTORS.join(', ')}`);
  }
  for (const key of [...SELECTORS, 'name', 'description'] as const) {
    checkText(`views[${at}].${key}`, view[key] ?? '', LONGEST_TEXT);
  }

  const { name, instrumentName = '*', aggregation, attributesProcessors = [] } = view;
  if (name !== undefined && /[*?]/.test(instrumentName)) {
    throw invalidView(at, 'has a name, so it needs an instrumentName without wildcards');
  }
  if (aggregation !== undefined) {
    checkInteger(`views[${at}].aggregation.type`, aggregation.type, 0, AGGREGATION.exponential);
  }
  if (!Array.isArray(attributesProcessors) || !attributesProcessors.every(isProcessor)) {
    throw invalidView(at, 'has attributesProcessors that are not objects with process()');
  }

  const limit = view.aggregationCardinalityLimit ?? Infinity;
  if (!(limit >= 1)) {
    throw invalidOption(`views[${at}].aggregationCardinalityLimit`, '1 or more', limit);
  }
  return { ...view };
}

function isProcessor(processor: unknown): boolean {
  return hasMethods(processor, 'process');
}

export function checkViews(views: readonly View[]): View[] {
  if (!Array.isArray(views)) throw invalidOption('views', 'an array', views);
  return views.map(checkView);
}

/** `*` stands for any characters, and `?` for one. */
function matchesPattern(pattern: string, name: string): boolean {
  const source = pattern
    .replace(/[$()+.[\\\]^{|}]/g, '\\$&')
    .replaceAll('?', '.')
    .replace(/\*+/g, '.*');
  return new RegExp(`^${source}$`, 's').test(name);
}

export function selects(view: View, { scope, type, name, unit }: InstrumentSpec): boolean {
  const is = (wanted: string | undefined, actual = ''): boolean => (wanted ?? actual) === actual;

  return (
    matchesPattern(view.instrumentName ?? '*', name) &&
    is(view.instrumentType, type) &&
    is(view.instrumentUnit, unit) &&
    is(view.meterName, scope.name) &&
    is(view.meterVersion, scope.version) &&
    is(view.meterSchemaUrl, scope.schemaUrl)
  );
}
