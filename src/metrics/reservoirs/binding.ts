// Joining a reservoir, shared or the user's own, to the series of a histogram or timer.

import { hasMethods } from '../../base/checks.js';
import { describeError, invalidOption, MetricsError } from '../../base/errors.js';
import type { MetricDefinition } from '../../engine/definition.js';
import type { Engine } from '../../engine/engine.js';
import { hasCustomReservoir } from '../../engine/resolved-definition.js';
import { asNumber, type Series } from '../../engine/series.js';
import { processEngine } from '../../engine/thread.js';
import { type Clock, systemClock } from '../clock.js';
import { standaloneSeries } from '../resolve-definition.js';
import { referTo } from '../shared-clock.js';
import { ownReservoirOf, type ReservoirAttachment } from '../snapshots/read.js';
import type { Reservoir, SharedReservoir } from './reservoir.js';
import { SketchReservoir } from './sketch.js';

export type ReservoirSettings = Pick<MetricDefinition, 'reservoir' | 'reservoirClock'>;

/** By shape, since a reservoir may come from another copy of the package. */
function isShared(reservoir: Reservoir): reservoir is SharedReservoir {
  return 'readThrough' in reservoir;
}

export function describeReservoir(engine: Engine, reservoir: Reservoir): ReservoirSettings {
  if (!hasMethods(reservoir, 'size', 'update', 'getSnapshot')) {
    throw invalidOption(
      'A reservoir',
      'an object with size(), update() and getSnapshot()',
      reservoir,
    );
  }
  if (!isShared(reservoir)) return { reservoir: { type: 'custom' } };

  if (reservoir.holdsLooseValues) {
    throw new MetricsError(
      'SHARDMETER_INVALID_OPTION',
      'This reservoir already holds values, which a metric cannot take over. Give it an empty one.',
    );
  }

  const { spec, clock } = reservoir;
  return { reservoir: spec, reservoirClock: clock && (referTo(engine, clock) ?? 'system') };
}

/** A user's reservoir becomes this thread's, unless the thread has one already. */
export function bindReservoir(series: Series, reservoir: Reservoir): void {
  const custom = hasCustomReservoir(series.resolved);

  if (isShared(reservoir)) {
    if (!custom) reservoir.readThrough(series);
  } else if (custom && !ownReservoirOf(series)) {
    const attachment: ReservoirAttachment = { reservoir };
    series.attach(attachment);
  }
}

/** The series of a histogram or timer that is made with `new`. */
export function sampledSeries(
  kind: 'histogram' | 'timer',
  reservoir: Reservoir = new SketchReservoir(),
  clock: Clock = systemClock,
): Series {
  const series = standaloneSeries({
    kind,
    clock: referTo(processEngine, clock),
    ...describeReservoir(processEngine, reservoir),
  });

  bindReservoir(series, reservoir);
  return series;
}

export function feedOwnReservoir(series: Series, recorded: number | bigint): void {
  const value = asNumber(recorded);
  if (!series.accepts(value)) return;

  try {
    ownReservoirOf(series)?.update(value);
  } catch (error) {
    series.drop(`its reservoir threw ${describeError(error)}`);
  }
}
