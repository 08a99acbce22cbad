import type { Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';

/**
 * A job that runs in steps, one round at a time. Whoever wants a round first helps to finish the
 * one in flight, so that even an exit handler, which cannot wait, can have its own.
 */
export class SingleFlight {
  readonly #work: () => Steps<void>;
  readonly #onError: (error: unknown) => void;
  #round: Steps<void> | undefined;

  /** What rounds took, without the time between their steps: this one so far, and the last two. */
  #spent = 0;
  #costs = [0, 0];
  #inStep = false;

  constructor(work: () => Steps<void>, onError: (error: unknown) => void) {
    this.#work = work;
    this.#onError = onError;
  }

  /** What a round costs. It is the lesser of the last two, since a pause can stretch any one. */
  get nanos(): number {
    return Math.min(...this.#costs);
  }

  /** Ends when a round that began after this call has ended. It never throws. */
  *run(): Steps<void> {
    // A gauge's function runs within a step, and may itself read the view or exit.
    if (this.#inStep) return;

    yield* this.#finish();
    this.#round ??= this.#work();
    yield* this.#finish();
  }

  *#finish(): Steps<void> {
    const round = this.#round;
    while (round && this.#round === round) {
      this.#step(round);
      yield;
    }
  }

  #step(round: Steps<void>): void {
    const start = systemTick();
    let done = true;

    this.#inStep = true;
    try {
      done = round.next().done === true;
    } catch (error) {
      this.#onError(error);
    }
    this.#inStep = false;

    this.#spent += systemTick() - start;
    if (!done) return;

    this.#costs = [this.#costs[1]!, this.#spent];
    this.#spent = 0;
    this.#round = undefined;
  }
}
