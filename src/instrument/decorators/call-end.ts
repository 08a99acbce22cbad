// When a measured call ends: as it returns or throws, or as the promise or Observable that it
// returned does.

import { types } from 'node:util';
import { hasMethods } from '../../base/checks.js';
import { quote, warnOnce } from '../../base/errors.js';
import {
  afterPromise,
  callWatchingThrow,
  type SettlementListener,
} from '../../metrics/settlement.js';
import { isObservable, type Observable } from './observables.js';

/** Why a result's work cannot be followed to its end, and what to do about it. */
function limitationOf(result: object): string | undefined {
  if (isObservable(result)) return 'an Observable. Return lastValueFrom() of it';
  if (types.isGeneratorObject(result)) {
    return 'a generator. Measure the function that loops over it';
  }
  // Promise libraries and query builders have both. A lone `then` may mean anything.
  if ('then' in result && hasMethods(result, 'then', 'catch')) {
    return 'a thenable that is not a promise, which then() might start. Make it async to wait for that';
  }
  return undefined;
}

/** Follows the calls of one function. */
export class CallEnds {
  readonly #metricName: string;

  constructor(metricName: string) {
    this.#metricName = metricName;
  }

  /** Makes a call and tells the listener when it ends. An Observable goes to `watch`, if given. */
  follow(
    call: () => unknown,
    listener: SettlementListener,
    watch?: (source: Observable) => Observable,
  ): unknown {
    const result = callWatchingThrow(call, listener);

    if (typeof result === 'object' && result !== null) {
      if (types.isPromise(result)) return afterPromise(result, listener);

      try {
        if (watch && isObservable(result)) return watch(result);
        this.#warnOf(limitationOf(result));
      } catch {
        // A revoked or strict proxy throws when it is looked at. It is a result like any other.
      }
    }
    listener(false, result);
    return result;
  }

  #warnOf(limitation: string | undefined): void {
    if (limitation === undefined) return;

    warnOnce(
      this,
      'SHARDMETER_UNMEASURED',
      `${quote(this.#metricName)} measures its function only until that returns ${limitation}.`,
    );
  }
}
