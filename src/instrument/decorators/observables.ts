// Watches the subscriptions to an RxJS Observable, without importing RxJS and without subscribing.

import type { SettlementListener } from '../../metrics/settlement.js';
import { lineage } from './decoration.js';

/** RxJS takes any object with these members for one of its own subscribers. */
interface Subscriber {
  readonly closed: boolean;
  next(value: unknown): void;
  error(error: unknown): void;
  complete(): void;
  add(teardown: unknown): void;
  remove(teardown: unknown): void;
  unsubscribe(): void;
}

export interface Observable {
  subscribe(subscriber: Subscriber): unknown;
}

type ObservableClass = new (subscribe: (subscriber: Subscriber) => unknown) => Observable;

/** These subscribe to `this`, or pass it on. Symbols, such as `Symbol.observable`, do so too. */
const SUBSCRIBING = ['pipe', 'lift', 'forEach', 'toPromise', 'asObservable', '@@observable'];

/** The `Observable` of the copy of RxJS that made a value. It runs no getter of the value's. */
function observableClassOf(value: object): ObservableClass | undefined {
  const declares = (prototype: object): boolean =>
    ['subscribe', 'pipe', 'lift'].every((key) => Object.hasOwn(prototype, key));
  return lineage(value).slice(1).findLast(declares)?.constructor as ObservableClass | undefined;
}

export function isObservable(value: object): value is Observable {
  return 'subscribe' in value && observableClassOf(value) !== undefined;
}

/**
 * Tells the listener before the subscriber. It shares the subscriber's teardown, so a synchronous
 * source still stops as soon as the subscriber has had enough.
 */
function overhearing(subscriber: Subscriber, listener: SettlementListener): Subscriber {
  let ended = false;
  const end: SettlementListener = (failed, outcome) => {
    if (!ended) listener(failed, outcome);
    ended = true;
  };
  subscriber.add(() => end(false, undefined));

  return {
    get closed() {
      return subscriber.closed;
    },
    next: (value) => subscriber.next(value),
    error(error) {
      end(true, error);
      subscriber.error(error);
    },
    complete() {
      end(false, undefined);
      subscriber.complete();
    },
    add: (teardown) => subscriber.add(teardown),
    remove: (teardown) => subscriber.remove(teardown),
    unsubscribe: () => subscriber.unsubscribe(),
  };
}

/**
 * A stand-in for `source` that calls `onSubscribe` for each subscription, and tells the listener that
 * it returns when that completes, errors or is unsubscribed. A Subject keeps its class and its state.
 */
export function watchSubscriptions(
  source: Observable,
  onSubscribe: () => SettlementListener,
): Observable {
  const watched = new (observableClassOf(source)!)((subscriber) =>
    source.subscribe(overhearing(subscriber, onSubscribe())),
  );
  const subscribe = watched.subscribe.bind(watched);

  return new Proxy(source, {
    get(_, key): unknown {
      if (key === 'subscribe') return subscribe;

      const value: unknown = Reflect.get(source, key);
      const isMethod =
        typeof value === 'function' && key !== 'constructor' && !Object.hasOwn(source, key);

      // A subclass's method may use private fields, which only the source has.
      return isMethod && typeof key === 'string' && !SUBSCRIBING.includes(key)
        ? value.bind(source)
        : value;
    },
    set: (_, key, value) => Reflect.set(source, key, value),
  });
}
