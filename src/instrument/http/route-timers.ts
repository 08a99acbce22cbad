import { isLive } from '../../engine/merge.js';
import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { Convention, Status } from './convention.js';

/** An option `route` that gives raw paths must not fill the heap. */
const MOST_ROUTES = 1000;

interface Latest {
  readonly method: string;
  readonly status: Status;
  readonly isSecure: boolean;
  readonly timer: Timer;
}

/**
 * Remembers the timer of each route's latest request, since the next one mostly has the same method
 * and status. Making the tags and looking them up took a third of the instrument's time in a profile.
 */
export class RouteTimers {
  readonly #family: Family<Timer>;
  readonly #convention: Convention;
  readonly #latest = new Map<string | undefined, Latest>();

  constructor(family: Family<Timer>, convention: Convention) {
    this.#family = family;
    this.#convention = convention;
  }

  get(method: string, route: string | undefined, status: Status, isSecure: boolean): Timer {
    const latest = this.#latest.get(route);
    const isAlike =
      latest?.method === method && latest.status === status && latest.isSecure === isSecure;
    if (isAlike && isLive(latest.timer.series)) return latest.timer;

    const timer = this.#family.with(this.#convention.tagsOf(method, route, status, isSecure));
    if (latest || this.#latest.size < MOST_ROUTES) {
      this.#latest.set(route, { method, status, isSecure, timer });
    }
    return timer;
  }
}
