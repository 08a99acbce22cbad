import type { Timer } from '../../metrics/timer.js';
import type { Family } from '../../registry/family.js';
import type { InstrumentOptions } from '../instrumentation.js';
import { blamedFunction, type Stall, UNKNOWN } from './stall.js';

/** Seconds. With fixed buckets Prometheus can sum replicas. */
const BUCKETS = [0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30];

const MOST_FUNCTIONS = 100;
const OTHER = '(other)';

/** The timer `nodejs.eventloop.stalls`. */
export class StallTimer {
  readonly #family: Family<Timer>;
  readonly #functions = new Set([UNKNOWN, OTHER]);

  constructor({ registry, tags }: Required<InstrumentOptions>) {
    this.#family = registry.timerFamily('nodejs.eventloop.stalls', ['thread', 'function'], {
      description: 'Times that an event loop stood still, by the function that ran',
      buckets: BUCKETS,
      tags,
    });

    // A process with no stall then reads 0, and one that is not watched reads nothing.
    this.#family.with({ thread: 0, function: UNKNOWN });
  }

  record({ thread, duration, stack }: Stall): void {
    const name = blamedFunction(stack);
    if (this.#functions.size < MOST_FUNCTIONS) this.#functions.add(name);

    const tags = { thread, function: this.#functions.has(name) ? name : OTHER };
    this.#family.with(tags).update(duration, 'milliseconds');
  }
}
