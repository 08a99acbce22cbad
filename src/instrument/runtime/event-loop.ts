import { type EventLoopUtilization, performance } from 'node:perf_hooks';
import { every, systemTick } from '../../base/time.js';
import { NANOS_PER_MILLI, NANOS_PER_SECOND } from '../../base/units.js';
import type { Snapshot } from '../../metrics/snapshots/snapshot.js';
import { IS_NODE } from './other-runtimes.js';
import { rationed } from './rationed.js';
import type { RuntimeRegistrar } from './registrar.js';

/** A stall shorter than this can fall between two probes. */
const PROBE_MILLIS = 20;

/** Utilisation is over this many refreshes, which make five seconds. */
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

/** Node's own monitor gives recent figures only to a reader that resets it, so there can be but one. */
function delay(registrar: RuntimeRegistrar): void {
  const delays = registrar.timer({
    key: 'nodejs.eventloop.delay',
    description: 'How late the event loop ran a timer',
  });

  let lastProbe = systemTick();
  let latest = 0;
  const stopProbing = every(PROBE_MILLIS, () => {
    const now = systemTick();
    latest = Math.max(0, now - lastProbe - PROBE_MILLIS * NANOS_PER_MILLI);
    lastProbe = now;
    delays.metric?.update(latest, 'nanoseconds');
  });
  registrar.undos.push(stopProbing);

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
  registrar.keepUp(() => {
    if (samples.push(performance.eventLoopUtilization()) > UTILIZATION_SAMPLES) samples.shift();
  });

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
      () => samples.at(-1)![state] / 1000,
    );
  }
}

export function eventLoopSet(registrar: RuntimeRegistrar): void {
  delay(registrar);
  if (IS_NODE) utilization(registrar);
}
