// What each of the four call metrics does around a call, for decorators and wrappers alike.

import { invalidOption } from '../../base/errors.js';
import type {
  CounterOptions,
  HistogramOptions,
  MetricOptions,
} from '../../catalog/definitions/options.js';
import type { MetricsByKind } from '../../metrics/metric.js';
import type { SettlementListener } from '../../metrics/settlement.js';
import { Binding } from './binding.js';
import { CallEnds } from './call-end.js';
import { watchSubscriptions } from './observables.js';
import { MetricSpec, type NamingOptions } from './spec.js';

export interface TimedOptions extends NamingOptions, HistogramOptions {}

export interface MeteredOptions extends NamingOptions, MetricOptions {}

export interface ExceptionMeteredOptions extends MeteredOptions {
  /** Only instances of this class count. Without it, whatever is thrown does. */
  readonly cause?: abstract new (...args: never[]) => unknown;
}

export interface CountedOptions extends NamingOptions, CounterOptions {}

/** Makes a call, records it, and passes on its result or its error. */
export type Measure = (call: () => unknown) => unknown;

export interface Probe {
  readonly spec: MetricSpec;
  /** Registers the metric, or throws. */
  bind(className: string, member: string): Measure;
}

export type ProbeFactory<Options> = (label: string, options: Options) => Probe;

function probe<K extends 'counter' | 'meter' | 'timer'>(
  kind: K,
  spec: MetricSpec,
  around: (metric: MetricsByKind[K], call: () => unknown, ends: CallEnds) => unknown,
  suffix?: string,
): Probe {
  return {
    spec,
    bind(className, member) {
      const name = spec.nameFor(className, member, suffix);
      const binding = new Binding(spec, (registry) => spec.obtain(registry, kind, name));
      const ends = new CallEnds(String(name));

      return (call) => {
        const metric = binding.current();
        return metric ? around(metric, call, ends) : call();
      };
    },
  };
}

export function durationProbe(label: string, options: TimedOptions): Probe {
  return probe('timer', new MetricSpec(label, 'timer', options), (timer, call, ends) => {
    const start = timer.tick();

    return ends.follow(
      call,
      () => timer.recordSince(start),
      (source) => {
        // The work may have begun in the call. A later subscription, such as a retry, begins anew.
        let subscriptions = 0;
        return watchSubscriptions(source, () => {
          const since = subscriptions++ === 0 ? start : timer.tick();
          return () => timer.recordSince(since);
        });
      },
    );
  });
}

export function rateProbe(label: string, options: MeteredOptions): Probe {
  return probe('meter', new MetricSpec(label, 'meter', options), (meter, call) => {
    meter.mark();
    return call();
  });
}

export function failureProbe(label: string, options: ExceptionMeteredOptions): Probe {
  const spec = new MetricSpec(label, 'meter', options, ['cause']);
  const { cause } = options;
  if (cause !== undefined && (typeof cause !== 'function' || !cause.prototype)) {
    throw invalidOption(`The cause of ${label}`, 'a class', cause);
  }

  const markFailure = (
    meter: MetricsByKind['meter'],
    call: () => unknown,
    ends: CallEnds,
  ): unknown => {
    const listener: SettlementListener = (failed, error) => {
      if (failed && (!cause || error instanceof cause)) meter.mark();
    };
    return ends.follow(call, listener, (source) => watchSubscriptions(source, () => listener));
  };
  return probe('meter', spec, markFailure, 'exceptions');
}

export function countProbe(label: string, options: CountedOptions): Probe {
  const spec = new MetricSpec(label, 'counter', options);
  const { monotonic } = options;

  return probe('counter', spec, (counter, call, ends) => {
    counter.inc();
    if (monotonic) return call();

    const leave = (): void => counter.dec();
    return ends.follow(call, leave, (source) => {
      // An Observable may never be subscribed to, so it is in flight only while it is.
      leave();
      return watchSubscriptions(source, () => {
        counter.inc();
        return leave;
      });
    });
  });
}
