// From what a metric is, in a form that can be stored, to what the engine builds for it.

import { decimalProduct, NANOS_PER_SECOND } from '../base/units.js';
import type { Engine } from '../engine/engine.js';
import type { Recipe, Store } from '../engine/recipe.js';
import type { Series } from '../engine/series.js';
import { processEngine } from '../engine/thread.js';
import { createUnnamedSeries } from '../engine/unnamed-series.js';
import type { Clock } from './clock.js';
import { type ClockRef, resolveClock } from './shared-clock.js';

export type MetricKind = 'counter' | 'gauge' | 'meter' | 'histogram' | 'timer';

export const METRIC_KINDS: readonly MetricKind[] = [
  'gauge',
  'counter',
  'histogram',
  'meter',
  'timer',
];

/** How the values that several threads give one gauge become one. */
export type GaugeMerge = 'sum' | 'min' | 'max' | 'mean' | 'last';

export type AccumulatorOperation = 'max' | 'min' | 'sum';

/** A sketch without `windowNanos` keeps everything. */
export type ReservoirSpec =
  | { readonly type: 'sketch'; readonly windowNanos?: number }
  | { readonly type: 'decaying'; readonly size: number; readonly alpha: number }
  | { readonly type: 'uniform'; readonly size: number }
  | { readonly type: 'sliding-window'; readonly size: number }
  | { readonly type: 'sliding-time-window'; readonly size: number; readonly windowNanos: number }
  | { readonly type: 'custom' };

/** All that decides how a metric records and is read. It is plain JSON. */
export interface Blueprint {
  readonly kind: MetricKind;
  readonly monotonic?: boolean;
  readonly merge?: GaugeMerge;
  /** Makes a gauge an accumulator. */
  readonly operation?: AccumulatorOperation;
  readonly reservoir?: ReservoirSpec;
  /** As the user gave them: for a timer, in seconds. */
  readonly buckets?: readonly number[];
  readonly idleNanos?: number;
  readonly clock?: ClockRef;
  /** Without one the reservoir runs on `clock`. */
  readonly reservoirClock?: ClockRef | 'system';
}

/** A blueprint made ready for use in this thread. */
export interface Plan extends Recipe {
  readonly blueprint: Blueprint;
  readonly clock: Clock;
}

export type MetricSeries = Series<Plan>;

const DIRECTIONS = { max: 1, min: -1, sum: 0 };

const RECORDERS = {
  counter: 'add',
  meter: 'add',
  gauge: 'setNumber',
  histogram: 'update',
  timer: 'update',
} as const;

/** A timer's sketch counts seconds, so that its buckets are those of the monitoring systems. */
export function sketchScale(kind: MetricKind): number {
  return kind === 'timer' ? 1 / NANOS_PER_SECOND : 1;
}

function storeFor(engine: Engine, blueprint: Blueprint): Store | undefined {
  const { reservoir, reservoirClock = blueprint.clock } = blueprint;
  const clock = resolveClock(engine, reservoirClock === 'system' ? undefined : reservoirClock);

  switch (reservoir?.type) {
    case 'sketch': {
      const { windowNanos } = reservoir;
      const scale = sketchScale(blueprint.kind);
      if (windowNanos === undefined) return { kind: 'sketch', windowNanos: Infinity, scale };
      return { kind: 'sketch', windowNanos, scale, clock };
    }
    case 'decaying':
      return { kind: 'sample', size: reservoir.size, alpha: reservoir.alpha, clock };
    case 'uniform':
      return { kind: 'sample', size: reservoir.size, alpha: 0 };
    case 'sliding-window':
      return { kind: 'ring', size: reservoir.size, windowNanos: Infinity };
    case 'sliding-time-window':
      return { kind: 'ring', size: reservoir.size, windowNanos: reservoir.windowNanos, clock };
    default:
      return undefined;
  }
}

export function planFor(
  engine: Engine,
  blueprint: Blueprint,
  label: string,
  revive?: Plan['revive'],
): Plan {
  const { kind, buckets, operation } = blueprint;
  const rated = kind === 'meter' || kind === 'timer';
  const inNanos = (bound: number): number => decimalProduct(bound, NANOS_PER_SECOND);

  return {
    engine,
    blueprint,
    recorder: operation ? 'accumulate' : RECORDERS[kind],
    direction: operation && DIRECTIONS[operation],
    label,
    warned: false,
    floor: rated || blueprint.monotonic ? 0 : -Infinity,
    clock: resolveClock(engine, blueprint.clock),
    rated,
    idleNanos: blueprint.idleNanos,
    store: storeFor(engine, blueprint),
    bounds: kind === 'timer' ? buckets?.map(inNanos) : buckets,
    transient: kind === 'gauge' ? blueprint.merge !== undefined : undefined,
    revive,
  };
}

/** The series of a metric that is made with `new`. */
export function standaloneSeries(blueprint: Blueprint): MetricSeries {
  return createUnnamedSeries(planFor(processEngine, blueprint, `A ${blueprint.kind}`));
}
