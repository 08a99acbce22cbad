import { type Clock, isSystemClock } from '../base/time.js';
import type { SeriesRef } from './catalog-entry.js';
import type { MetricDefinition } from './definition.js';
import type { Engine } from './engine.js';
import type { FastPath } from './kernel.js';

/** The three structures that the kernel builds reservoirs from. Without a clock, time is ignored. */
export type ResolvedReservoir = { readonly clock?: Clock } & (
  | { readonly kind: 'sketch'; readonly windowNanos: number; readonly scale: number }
  | { readonly kind: 'sample'; readonly size: number; readonly alpha: number }
  | { readonly kind: 'ring'; readonly size: number; readonly windowNanos: number }
);

/** A definition made ready for use in this thread. All series under one key share one. */
export interface ResolvedDefinition {
  readonly engine: Engine;
  readonly definition: MetricDefinition;
  readonly recorder: 'add' | 'update' | 'setNumber' | 'accumulate';
  /** Names the metric in a warning. */
  readonly label: string;
  /** The least value accepted. */
  readonly floor: number;
  /** For rates and expiry. */
  readonly clock: Clock;
  readonly rated: boolean;
  readonly idleNanos?: number;
  readonly reservoir?: ResolvedReservoir;
  readonly bounds?: readonly number[];
  /** For a gauge: whether a thread's value leaves with it. */
  readonly transient?: boolean;
  /** For an accumulator: 1 keeps the greatest value, -1 the least, and 0 the sum. */
  readonly direction?: number;
  /** For a metric made with `new`: gives its series up. */
  release?(): void;
  /** The series that takes the place of one that expired, if there is to be one and there is room. */
  revive?(expired: SeriesRef): SeriesRef | 'refused' | undefined;
}

/** Whether the values also go to a reservoir of the user's own, which the kernel knows nothing of. */
export function hasCustomReservoir({ definition }: ResolvedDefinition): boolean {
  return definition.reservoir?.type === 'custom';
}

/** The time by the clock of rates and expiry, which is not read for a series that has neither. */
export function seriesTime(resolved: ResolvedDefinition): number {
  return resolved.rated || resolved.idleNanos !== undefined ? resolved.clock.getTick() : 0;
}

/** Whether every clock that matters to the series is the one that leases are given on. */
export function runsOnLease({ clock, rated, idleNanos, reservoir }: ResolvedDefinition): boolean {
  const timeless = !rated && idleNanos === undefined;
  return (
    (timeless || isSystemClock(clock)) && (!reservoir?.clock || isSystemClock(reservoir.clock))
  );
}

/** The extremes lie beside the buckets' counts, so a cell that has them has one bucket at least. */
function countedBounds({ bounds, definition }: ResolvedDefinition): readonly number[] | undefined {
  return bounds ?? (definition.extremes && []);
}

/** The kernel's shortest path, if most values of a histogram can take it. */
export function fastPathFor(resolved: ResolvedDefinition): FastPath | undefined {
  const { engine, reservoir } = resolved;
  const suits =
    !countedBounds(resolved) && reservoir?.kind !== 'ring' && !hasCustomReservoir(resolved);
  return suits ? engine.kernel.updateFast : undefined;
}

function provideReservoir({ kernel }: Engine, cell: number, reservoir: ResolvedReservoir): number {
  switch (reservoir.kind) {
    case 'sketch':
      return kernel.provideSketch(cell, reservoir.windowNanos, reservoir.scale);
    case 'sample':
      return kernel.provideSample(cell, reservoir.size, reservoir.alpha);
    case 'ring':
      return kernel.provideRing(cell, reservoir.size, reservoir.windowNanos);
  }
}

/** This thread's cell of a live series, with all its parts, or 0 without room. Needs a pin. */
export function buildCell(resolved: ResolvedDefinition, series: number): number {
  const { engine, reservoir, definition, transient } = resolved;
  const bounds = countedBounds(resolved);
  const { kernel } = engine;

  const cell = kernel.bindCell(series, resolved.floor);
  if (cell === 0) return 0;

  if (resolved.direction !== undefined) kernel.setOperation(cell, resolved.direction);
  else if (transient !== undefined) kernel.setTransient(cell, transient);
  if (resolved.rated && !kernel.provideRates(cell)) return 0;
  if (reservoir && !provideReservoir(engine, cell, reservoir)) return 0;
  if (bounds) {
    const { length } = bounds;
    const { scratchLength } = engine;
    engine.putNumbers(length > scratchLength ? bounds.slice(0, scratchLength) : bounds);
    if (!kernel.provideBuckets(cell, length, definition.extremes ?? false)) return 0;
    for (let at = scratchLength; at < length; at++) kernel.setBound(cell, at, bounds[at]!);
  }
  return cell;
}
