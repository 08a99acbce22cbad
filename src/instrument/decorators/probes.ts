// What each of the four call metrics does around a call, for decorators and wrappers alike.

import { invalidOption } from '../../base/errors.js';
import type { CounterOptions, HistogramOptions, MetricOptions } from '../../catalog/options.js';
import type { MetricsByKind } from '../../metrics/metric.js';
import { untilSettled } from '../../metrics/settlement.js';
import { Binding } from './binding.js';
import { MetricRequest, type NamingOptions } from './request.js';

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
  readonly request: MetricRequest;
  /** Registers the metric, or throws. */
  bind(className: string, member: string): Measure;
}

export type ProbeFactory<Options> = (label: string, options: Options) => Probe;

function probe<K extends 'counter' | 'meter' | 'timer'>(
  kind: K,
  request: MetricRequest,
  around: (metric: MetricsByKind[K], call: () => unknown) => unknown,
  suffix?: string,
): Probe {
  return {
    request,
    bind(className, member) {
      const name = request.nameFor(className, member, suffix);
      const binding = new Binding(request.registry, () => request.obtain(kind, name));

      return (call) => {
        const metric = binding.current();
        return metric ? around(metric, call) : call();
      };
    },
  };
}

export function durationProbe(label: string, options: TimedOptions): Probe {
  return probe('timer', new MetricRequest(label, 'timer', options), (timer, call) => {
    const start = timer.tick();
    return untilSettled(call, () => timer.recordSince(start));
  });
}

export function rateProbe(label: string, options: MeteredOptions): Probe {
  return probe('meter', new MetricRequest(label, 'meter', options), (meter, call) => {
    meter.mark();
    return call();
  });
}

export function failureProbe(label: string, options: ExceptionMeteredOptions): Probe {
  const request = new MetricRequest(label, 'meter', options, ['cause']);
  const { cause } = options;
  if (cause !== undefined && (typeof cause !== 'function' || !cause.prototype)) {
    throw invalidOption(`The cause of ${label}`, 'a class', cause);
  }

  const markFailure = (meter: MetricsByKind['meter'], call: () => unknown): unknown =>
    untilSettled(call, (failed, error) => {
      if (failed && (!cause || error instanceof cause)) meter.mark();
    });
  return probe('meter', request, markFailure, 'exceptions');
}

export function countProbe(label: string, options: CountedOptions): Probe {
  const request = new MetricRequest(label, 'counter', options);
  const { monotonic } = options;

  return probe('counter', request, (counter, call) => {
    counter.inc();
    return monotonic ? call() : untilSettled(call, () => counter.dec());
  });
}
