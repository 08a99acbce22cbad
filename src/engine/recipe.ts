import { isSystemClock, type TickSource } from '../base/system-tick.js';
import type { Engine } from './engine.js';
import type { SeriesRef } from './entry.js';
import type { Routine } from './kernel.js';

/** The three structures that the kernel builds reservoirs from. Without a clock, time is ignored. */
export type Store = { readonly clock?: TickSource } & (
  | { readonly kind: 'sketch'; readonly windowNanos: number; readonly scale: number }
  | { readonly kind: 'sample'; readonly size: number; readonly alpha: number }
  | { readonly kind: 'ring'; readonly size: number; readonly windowNanos: number }
);

/** What the cells of a series consist of. All series of one name share one. */
export interface Recipe {
  readonly engine: Engine;
  readonly recorder: 'add' | 'update' | 'setNumber' | 'accumulate';
  /** Names the metric in a warning. */
  readonly label: string;
  /** Set once that warning has been given. */
  warned: boolean;
  /** The least value accepted. */
  readonly floor: number;
  /** For rates and expiry. */
  readonly clock: TickSource;
  readonly rated: boolean;
  readonly idleNanos?: number;
  readonly store?: Store;
  readonly bounds?: readonly number[];
  /** For a gauge: whether a thread's share leaves with it. */
  readonly transient?: boolean;
  /** For an accumulator: 1 keeps the greatest value, -1 the least, and 0 the sum. */
  readonly direction?: number;
  /** The series that takes the place of an owner's that expired, if there is to be one. */
  revive?(owner: object): SeriesRef | undefined;
}

/** The time by the clock of rates and expiry, which is not read for a series that has neither. */
export function seriesTime(recipe: Recipe): number {
  return recipe.rated || recipe.idleNanos !== undefined ? recipe.clock.getTick() : 0;
}

/** Whether every clock that matters to the series is the one that leases are given on. */
export function runsOnLease({ clock, rated, idleNanos, store }: Recipe): boolean {
  const timeless = !rated && idleNanos === undefined;
  return (timeless || isSystemClock(clock)) && (!store?.clock || isSystemClock(store.clock));
}

/** The kernel's shortest path, if most values of the series can take it. */
export function routineFor({ engine, store, bounds }: Recipe): Routine | undefined {
  const suits = bounds === undefined && (store?.kind === 'sketch' || store?.kind === 'sample');
  return suits ? engine.kernel.updateRoutinely : undefined;
}

function provideStore({ kernel }: Engine, cell: number, store: Store): number {
  switch (store.kind) {
    case 'sketch':
      return kernel.provideSketch(cell, store.windowNanos, store.scale);
    case 'sample':
      return kernel.provideSample(cell, store.size, store.alpha);
    case 'ring':
      return kernel.provideRing(cell, store.size, store.windowNanos);
  }
}

/** This thread's cell of a live series, with all its parts, or 0 without room. Needs a pin. */
export function buildCell(recipe: Recipe, series: number): number {
  const { engine, store, bounds, transient } = recipe;
  const { kernel } = engine;

  const cell = kernel.bindCell(series, recipe.floor);
  if (cell === 0) return 0;

  if (recipe.direction !== undefined) kernel.setOperation(cell, recipe.direction);
  else if (transient !== undefined) kernel.setTransient(cell, transient);
  if (recipe.rated && !kernel.provideRates(cell)) return 0;
  if (store && !provideStore(engine, cell, store)) return 0;
  if (bounds) {
    engine.putNumbers(bounds);
    if (!kernel.provideBuckets(cell, bounds.length)) return 0;
  }
  return cell;
}
