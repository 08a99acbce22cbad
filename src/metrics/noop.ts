// Metrics that do nothing. Their reading methods are the real ones, over a series that is not there.

import { NO_SERIES } from '../engine/catalog-entry.js';
import type { MetricKind } from '../engine/definition.js';
import { Series } from '../engine/series.js';
import { processEngine } from '../engine/thread.js';
import { Accumulator } from './accumulator.js';
import { Counter } from './counter.js';
import { Histogram } from './histogram.js';
import { Meter } from './meter.js';
import type { MetricsByKind } from './metric.js';
import { resolveDefinition } from './resolve-definition.js';
import { Timer, type TimerContext } from './timer.js';

const STILL_CLOCK = { getTick: () => 0, getTime: () => 0 };

const NOOP_CONTEXT: TimerContext = Object.freeze({ stop: () => 0, [Symbol.dispose]() {} });

function absent(kind: MetricKind): Series {
  const resolved = {
    ...resolveDefinition(processEngine, { kind }, `A no-op ${kind}`),
    clock: STILL_CLOCK,
  };
  return new Series(resolved, NO_SERIES);
}

class NoopCounter extends Counter {
  override inc(): void {}
  override dec(): void {}
}

/** It serves as a gauge and as an accumulator. */
class NoopGauge extends Accumulator {
  override update(): void {}
  override follow(): void {}
}

class NoopMeter extends Meter {
  override mark(): void {}
}

class NoopHistogram extends Histogram {
  override update(): void {}
  override updateMany(): void {}
}

class NoopTimer extends Timer {
  override update(): void {}

  override time(fn?: () => unknown): never {
    return (fn === undefined ? NOOP_CONTEXT : fn()) as never;
  }

  override withExpectedInterval(): Timer {
    return this;
  }
}

export function noopMetrics(): MetricsByKind {
  return {
    counter: new NoopCounter(absent('counter')),
    gauge: new NoopGauge(absent('gauge')),
    meter: new NoopMeter(absent('meter')),
    histogram: new NoopHistogram(absent('histogram')),
    timer: new NoopTimer(absent('timer')),
  };
}
