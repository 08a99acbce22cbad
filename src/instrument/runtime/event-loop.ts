import { type EventLoopUtilization, performance } from 'node:perf_hooks';
import { NANOS_PER_SECOND } from '../../base/units.js';
import { processEngine } from '../../engine/thread.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { flushDelays, observeDelays } from './probes/loop-delay.js';
import { IS_NODE } from './probes/other-runtimes.js';
import { rationed } from './rationed.js';
import type { RuntimeRegistrar } from './registrar.js';

/** A stall shorter than this can fall between two probes. */
const PROBE_MILLIS = 20;

/** Utilisation is over this many of the engine's periods, which make five seconds. */
const UTILIZATION_SAMPLES = 10;

const LAG_FIGURES: Record<string, (delays: Snapshot) => number> = {
  min: (delays) => delays.getMin(),
  max: (delays) => delays.getMax(),
  mean: (delays) => delays.getMean(),
  stddev: (delays) => delays.getStdDev(),
  p50: (delays) => delays.getValue(0.5),
  p90: (delays) => delays.getValue(0.9),
  p99: (delays) => delays.getValue(0.99),
};

function delay(registrar: RuntimeRegistrar): void {
  const delays = registrar.timer({
    key: 'nodejs.eventloop.delay',
    description: 'How late the event loop ran a timer',
  });

  let latest = 0;
  const stop = observeDelays(PROBE_MILLIS, (nanos, isNewest) => {
    if (isNewest) latest = Math.max(0, nanos);
    delays.metric?.update(Math.max(0, nanos), 'nanoseconds');
  });
  registrar.undos.push(stop);
  registrar.keepUp(flushDelays);

  if (!registrar.promClient) return;

  const lag = (key: string, figure: string, nanos: () => number): void => {
    const description = `Event loop delay: ${figure}`;
    registrar.gauge({ key, description, unit: 'seconds' }, () => nanos() / NANOS_PER_SECOND);
  };
  lag('nodejs_eventloop_lag_seconds', 'latest', () => latest);

  const recent = rationed(() => delays.metric?.getSnapshot());
  for (const [figure, read] of Object.entries(LAG_FIGURES)) {
    lag(`nodejs_eventloop_lag_${figure}_seconds`, figure, () => {
      const snapshot = recent();
      return snapshot ? read(snapshot) : 0;
    });
  }
}

function utilization(registrar: RuntimeRegistrar): void {
  const samples: EventLoopUtilization[] = [];
  const sample = (): void => {
    if (samples.push(performance.eventLoopUtilization()) > UTILIZATION_SAMPLES) samples.shift();
  };
  sample();
  processEngine.periodicTasks.add(sample);
  registrar.undos.push(() => processEngine.periodicTasks.delete(sample));

  registrar.gauge(
    {
      key: 'nodejs.eventloop.utilization.ratio',
      description: 'The share of the last five seconds in which the event loop was busy',
    },
    () => performance.eventLoopUtilization(samples[0]).utilization || 0,
  );

  for (const state of ['active', 'idle'] as const) {
    const descriptor = {
      key: 'nodejs.eventloop.time.seconds',
      description: 'Time of the event loop',
    };
    registrar.total(
      { ...descriptor, unit: 'seconds', tags: { state } },
      () => performance.eventLoopUtilization()[state] / 1000,
    );
  }
}

export function eventLoopSet(registrar: RuntimeRegistrar): void {
  delay(registrar);
  if (IS_NODE) utilization(registrar);
}
