// When the whole process stood still, as under SIGSTOP or in a paused container. The watcher runs
// none of the program's code, so it takes its own late waking for that.

import { systemMillis } from '../../../base/time.js';
import type { Span } from '../protocol.js';

const MOST_PAUSES = 100;

export class Pauses {
  readonly #toleranceMillis: number;
  #pauses: Span[] = [];
  #wokeAt = systemMillis();
  #dueAt = Infinity;

  constructor(toleranceMillis: number) {
    this.#toleranceMillis = toleranceMillis;
  }

  expectWaking(at: number): void {
    this.#dueAt = at;
  }

  /** A pause may have begun at any time since the last waking, so all of that time is counted. */
  wake(now: number): void {
    if (now - this.#dueAt > this.#toleranceMillis) {
      this.#pauses = [...this.#pauses, { start: this.#wokeAt, end: now }].slice(-MOST_PAUSES);
    }

    this.#wokeAt = now;
    this.#dueAt = Infinity;
  }

  /** The length of a span without the pauses in it. */
  runningMillis({ start, end }: Span): number {
    const overlap = (pause: Span): number =>
      Math.max(0, Math.min(end, pause.end) - Math.max(start, pause.start));
    return this.#pauses.reduce((rest, pause) => rest - overlap(pause), end - start);
  }
}
