import type {
  Attributes,
  BatchObservableCallback,
  Meter as ApiMeter,
  MetricOptions,
  Observable as ApiObservable,
} from '@opentelemetry/api';
import { observedFamily } from '../catalog/collectors/observed-family.js';
import { openFamily } from '../catalog/open-family.js';
import type { Scope } from '../engine/definition.js';
import { VALUE_TYPE } from '../formats/opentelemetry/descriptors.js';
import type { InstrumentType } from '../formats/opentelemetry/details.js';
import { Instrument } from './instruments.js';
import { type Callbacks, Observable } from './observables.js';
import type { StreamFactory } from './streams.js';
import type { InstrumentSpec } from './views.js';

/** What a provider's meters have in common. */
export interface MeterContext {
  /** Without one, instruments record nothing. */
  readonly streams: StreamFactory | undefined;
  readonly callbacks: Callbacks;
  readonly exemplars: boolean;
}

const VALID_NAME = /^[a-z][\w./-]{0,254}$/i;

const LONGEST_TEXT = 4096;

/** Whatever a program passes, as a text that can be stored. */
export function textOf(value: unknown): string {
  return typeof value === 'string' ? value.slice(0, LONGEST_TEXT).toWellFormed() : '';
}

/** Makes the instruments of one scope. No method throws. */
export class Meter implements ApiMeter {
  readonly #scope: Scope;
  readonly #context: MeterContext;

  /** By its lower-case form, each name as it was first spelled. */
  readonly #names = new Map<string, string>();

  /** Some programs ask for an instrument at each use, and a new one would start with an empty index. */
  readonly #instruments = new Map<string, Instrument>();

  constructor(scope: Scope, context: MeterContext) {
    this.#scope = scope;
    this.#context = context;
  }

  createCounter(name: string, options?: MetricOptions): Instrument {
    return this.#instrument('COUNTER', name, options);
  }

  createUpDownCounter(name: string, options?: MetricOptions): Instrument {
    return this.#instrument('UP_DOWN_COUNTER', name, options);
  }

  createHistogram(name: string, options?: MetricOptions): Instrument {
    return this.#instrument('HISTOGRAM', name, options);
  }

  createGauge(name: string, options?: MetricOptions): Instrument {
    return this.#instrument('GAUGE', name, options);
  }

  createObservableCounter(name: string, options?: MetricOptions): Observable {
    return this.#observable('OBSERVABLE_COUNTER', name, options);
  }

  createObservableUpDownCounter(name: string, options?: MetricOptions): Observable {
    return this.#observable('OBSERVABLE_UP_DOWN_COUNTER', name, options);
  }

  createObservableGauge(name: string, options?: MetricOptions): Observable {
    return this.#observable('OBSERVABLE_GAUGE', name, options);
  }

  addBatchObservableCallback<A extends Attributes>(
    callback: BatchObservableCallback<A>,
    observables: ApiObservable<A>[],
  ): void {
    this.#context.callbacks.add(callback, observables, callback);
  }

  removeBatchObservableCallback<A extends Attributes>(
    callback: BatchObservableCallback<A>,
    observables: ApiObservable<A>[],
  ): void {
    this.#context.callbacks.remove(callback, observables);
  }

  #instrument(type: InstrumentType, name: string, options?: MetricOptions): Instrument {
    const { streams, exemplars } = this.#context;
    const spec = this.#specOf(type, name, options);
    const id = JSON.stringify([type, spec.name, spec.unit, spec.integer]);

    let instrument = this.#instruments.get(id);
    instrument ??= new Instrument(spec, streams?.streamsOf(spec, openFamily) ?? [], exemplars);
    this.#instruments.set(id, instrument);
    return instrument;
  }

  #observable(type: InstrumentType, name: string, options?: MetricOptions): Observable {
    const { streams, callbacks } = this.#context;
    const spec = this.#specOf(type, name, options);
    return new Observable(spec, streams?.streamsOf(spec, observedFamily) ?? [], callbacks);
  }

  #specOf(type: InstrumentType, given: string, options?: MetricOptions): InstrumentSpec {
    const scope = this.#scope;
    const warn = (problem: string): void =>
      this.#context.streams?.warn({ name: given, scope }, problem);

    const spelled = textOf(given);
    if (!VALID_NAME.test(spelled)) {
      warn('has an invalid name. It should be a letter and up to 254 letters, digits and _ . / -');
    }

    const name = this.#names.get(spelled.toLowerCase()) ?? spelled;
    this.#names.set(spelled.toLowerCase(), name);
    if (name !== spelled) warn(`is taken for ${name}, since letter case does not tell names apart`);

    const bounds = options?.advice?.explicitBucketBoundaries;
    return {
      scope,
      type,
      name,
      description: textOf(options?.description),
      unit: textOf(options?.unit),
      integer: (options?.valueType as number | undefined) === VALUE_TYPE.int,
      advisedBounds: Array.isArray(bounds) ? bounds : undefined,
    };
  }
}
