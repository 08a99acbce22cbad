// The observable instruments. Each callback is a collector of the catalog.

import type { Attributes, BatchObservableResult, ObservableCallback } from '@opentelemetry/api';
import { hasMethods } from '../base/checks.js';
import { MetricsError, quote } from '../base/errors.js';
import { after } from '../base/time.js';
import type { Catalog } from '../catalog/catalog.js';
import {
  addCollector,
  type Observe,
  type ObservedFamily,
} from '../catalog/collectors/observed-family.js';
import { compareText } from '../names/tags.js';
import { NO_ATTRIBUTES, processed, ValueCheck } from './instruments.js';
import type { Stream } from './streams.js';
import type { InstrumentSpec } from './views.js';

type Observation = readonly [attributes: Attributes, value: number];

/** The SDK's time for an export. A callback that takes longer is given up, and so can run again. */
const LONGEST_RUN_MILLIS = 30_000;

function idOf(attributes: Attributes): string {
  const pairs = Object.entries(attributes).sort(([a], [b]) => compareText(a, b));
  return JSON.stringify(pairs.map(([name, value]) => [name, [value].flat().map(String)]));
}

/** The last observation of each set of attributes counts, and sets that a view makes one add up. */
function summed({ processors }: Stream<unknown>, all: readonly Observation[]): Observation[] {
  const sums = new Map<string, Observation>();
  for (const [given, value] of new Map(all.map((one) => [idOf(one[0]), one])).values()) {
    const attributes = processed(processors, given);
    const id = idOf(attributes);
    sums.set(id, [attributes, value + (sums.get(id)?.[1] ?? 0)]);
  }
  return [...sums.values()];
}

export class Observable {
  readonly name: string;
  readonly check: ValueCheck;

  readonly #streams: readonly Stream<ObservedFamily>[];
  readonly #callbacks: Callbacks;

  constructor(spec: InstrumentSpec, streams: Stream<ObservedFamily>[], callbacks: Callbacks) {
    this.name = spec.name;
    this.check = new ValueCheck(spec);
    this.#streams = streams;
    this.#callbacks = callbacks;
  }

  addCallback(callback: ObservableCallback): void {
    this.#callbacks.add(callback, [this], (result) =>
      callback({ observe: (value, attributes) => result.observe(this, value, attributes) }),
    );
  }

  removeCallback(callback: ObservableCallback): void {
    this.#callbacks.remove(callback, [this]);
  }

  /** Hands what one run observed to each stream. */
  state(all: readonly Observation[], observe: Observe): void {
    for (const stream of this.#streams) {
      const { family, definition, processors } = stream;
      const isSum = definition.kind === 'counter' || definition.merge === 'sum';

      if (isSum && processors.length > 0) {
        for (const [attributes, sum] of summed(stream, all)) observe(family, attributes, sum);
      } else {
        for (const [given, value] of all) observe(family, processed(processors, given), value);
      }
    }
  }
}

type Run = (result: BatchObservableResult) => unknown;

/** One callback, for some instruments. */
class Registration {
  readonly callback: unknown;
  readonly observables: ReadonlySet<Observable>;
  readonly stop: () => void;

  /** What the last run threw. While an async one is at work, that it is late. */
  errors: readonly unknown[] = [];

  readonly #label: string;

  constructor(catalog: Catalog, callback: unknown, observables: Set<Observable>, run: Run) {
    this.callback = callback;
    this.observables = observables;
    this.#label = `A callback of ${Array.from(observables, ({ name }) => quote(name)).join(', ')}`;
    this.stop = addCollector(catalog, this.#label, (observe) => this.#collect(run, observe));
  }

  /** What a run observes counts only if it ends well. */
  #collect(run: Run, observe: Observe): Promise<void> | undefined {
    const seen = new Map(Array.from(this.observables, (one) => [one, [] as Observation[]]));
    const result: BatchObservableResult = {
      observe(observable, given, attributes) {
        const observations = seen.get(observable as Observable);
        const value = observations && (observable as Observable).check.accept(given);
        if (value !== undefined) observations!.push([{ ...(attributes ?? NO_ATTRIBUTES) }, value]);
      },
    };

    const succeed = (): undefined => {
      for (const [observable, observations] of seen) observable.state(observations, observe);
      seen.clear();
      this.errors = [];
    };
    const fail = (error: unknown): never => {
      seen.clear();
      this.errors = [error];
      throw error;
    };

    try {
      const outcome = run(result);
      if (!hasMethods(outcome, 'then')) return succeed();
      return this.#inTime(outcome).then(succeed).catch(fail);
    } catch (error) {
      return fail(error);
    }
  }

  #inTime(outcome: unknown): Promise<unknown> {
    const late = new MetricsError('SHARDMETER_GAUGE_FAILED', `${this.#label} did not end in time`);
    this.errors = [late];

    return new Promise((resolve, reject) => {
      const cancel = after(LONGEST_RUN_MILLIS, () => reject(late));
      void Promise.resolve(outcome).then(resolve, reject).finally(cancel);
    });
  }
}

/** The callbacks of one provider. */
export class Callbacks {
  readonly #catalog: Catalog;
  readonly #registrations = new Set<Registration>();
  #isStopped = false;

  constructor(catalog: Catalog) {
    this.#catalog = catalog;
  }

  /** A callback that is there already for the same instruments is not added again. */
  add(callback: unknown, given: readonly unknown[], run: Run): void {
    const observables = ours(given);
    if (this.#isStopped || observables.size === 0 || this.#find(callback, observables)) return;
    this.#registrations.add(new Registration(this.#catalog, callback, observables, run));
  }

  remove(callback: unknown, given: readonly unknown[]): void {
    const registration = this.#find(callback, ours(given));
    if (registration && this.#registrations.delete(registration)) registration.stop();
  }

  errors(): unknown[] {
    return [...this.#registrations].flatMap(({ errors }) => errors);
  }

  stop(): void {
    this.#isStopped = true;
    for (const registration of this.#registrations) registration.stop();
    this.#registrations.clear();
  }

  #find(callback: unknown, observables: ReadonlySet<Observable>): Registration | undefined {
    return [...this.#registrations].find(
      (one) =>
        one.callback === callback &&
        one.observables.size === observables.size &&
        [...observables].every((observable) => one.observables.has(observable)),
    );
  }
}

function ours(given: readonly unknown[]): Set<Observable> {
  return new Set([given].flat().filter((one) => one instanceof Observable));
}
