// From what a metric is, in a form that can be stored, to what the engine builds for it.

import { decimalProduct, NANOS_PER_SECOND } from '../base/units.js';
import type { MetricDefinition, MetricKind } from '../engine/definition.js';
import type { Engine } from '../engine/engine.js';
import type { ResolvedDefinition, ResolvedReservoir } from '../engine/resolved-definition.js';
import type { Series } from '../engine/series.js';
import { processEngine } from '../engine/thread.js';
import { createUnnamedSeries } from '../engine/unnamed-series.js';
import { resolveClock } from './shared-clock.js';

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

function resolveReservoir(
  engine: Engine,
  definition: MetricDefinition,
): ResolvedReservoir | undefined {
  const { reservoir, reservoirClock = definition.clock } = definition;
  const clock = resolveClock(engine, reservoirClock === 'system' ? undefined : reservoirClock);

  switch (reservoir?.type) {
    case 'sketch': {
      const { windowNanos } = reservoir;
      const scale = sketchScale(definition.kind);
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

export function resolveDefinition(
  engine: Engine,
  definition: MetricDefinition,
  label: string,
  revive?: ResolvedDefinition['revive'],
): ResolvedDefinition {
  const { kind, buckets, operation } = definition;
  // A held gauge's cell has another use for the floor and the flag, whose bits must start as zeros.
  const isHeld = definition.lifetime === 'held';
  const rated = kind === 'meter' || kind === 'timer';
  const inNanos = (bound: number): number => decimalProduct(bound, NANOS_PER_SECOND);

  return {
    engine,
    definition,
    recorder: operation ? 'accumulate' : RECORDERS[kind],
    direction: operation && DIRECTIONS[operation],
    label,
    floor: rated || definition.monotonic || (isHeld && kind === 'gauge') ? 0 : -Infinity,
    clock: resolveClock(engine, definition.clock),
    rated,
    idleNanos: definition.idleNanos,
    reservoir: isHeld ? undefined : resolveReservoir(engine, definition),
    bounds: kind === 'timer' ? buckets?.map(inNanos) : buckets,
    transient: kind === 'gauge' && !isHeld ? definition.merge !== undefined : undefined,
    revive,
  };
}

/** The series of a metric that is made with `new`. */
export function standaloneSeries(definition: MetricDefinition): Series {
  return createUnnamedSeries(resolveDefinition(processEngine, definition, `A ${definition.kind}`));
}
