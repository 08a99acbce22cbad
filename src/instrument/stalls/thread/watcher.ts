// Looks at every thread's pulse, and keeps the recent stalls.

import { systemDate, systemMillis } from '../../../base/time.js';
import { type Joining, MOST_RECENT, paceOf, type ToOwner, type WatcherData } from '../protocol.js';
import type { Stall } from '../stall.js';
import { Pauses } from './pauses.js';
import { type SampledSpan, WatchedThread } from './watched-thread.js';

/** A stall is shown before it ends once it has lasted so long. */
const ONGOING_MILLIS = 1000;

export class Watcher {
  readonly #settings: WatcherData;
  readonly #send: (message: ToOwner) => void;
  readonly #threads = new Map<number, WatchedThread>();
  readonly #pauses: Pauses;
  #ended: readonly Stall[] = [];
  #lastSent: ToOwner = { ended: [], ongoing: [], hasWorkers: false };

  constructor(settings: WatcherData, send: (message: ToOwner) => void) {
    this.#settings = settings;
    this.#send = send;
    this.#pauses = new Pauses(settings.thresholdMillis / 2);
  }

  get needsEventLoop(): boolean {
    for (const thread of this.#threads.values()) if (thread.isSampling) return true;
    return false;
  }

  /** A thread may announce itself more than once. */
  join(joining: Joining): void {
    const { threadId } = joining;
    if (this.#threads.has(threadId)) return;

    const { thresholdMillis, workerStacks } = this.#settings;
    const isSampled = threadId === 0 || workerStacks;
    this.#threads.set(threadId, new WatchedThread(joining, thresholdMillis, isSampled));
    if (!this.#lastSent.hasWorkers) this.#tellOwner([]);
  }

  /** Returns the milliseconds until the next look. */
  look(): number {
    const now = systemMillis();
    let nextAt = now + paceOf(this.#settings.thresholdMillis).lookMillis;
    this.#pauses.wake(now);

    for (const thread of this.#threads.values()) {
      this.#finish(thread, thread.takeEnded(now));
      if (thread.isDone) this.#threads.delete(thread.threadId);
      else nextAt = Math.min(nextAt, thread.sample(now));
    }

    this.#pauses.expectWaking(nextAt);
    return nextAt - now;
  }

  /** Forgets the workers that had been terminated by the time `at`. */
  keepOnly(threadIds: readonly number[], at: number): void {
    for (const thread of this.#threads.values()) {
      if (threadIds.includes(thread.threadId)) thread.noteLiving(at);
      else if (thread.joinedAt < at && !thread.isSampling) {
        const last = thread.lastSilence();
        this.#threads.delete(thread.threadId);
        this.#finish(thread, [...thread.takeEnded(at), ...(last ? [last] : [])]);
      }
    }
    this.#tellOwner([]);
  }

  recent(): Stall[] {
    this.look();
    return [...this.#ended, ...this.#ongoing()].slice(-MOST_RECENT);
  }

  #finish(thread: WatchedThread, spans: readonly SampledSpan[]): void {
    if (spans.length === 0) return;

    // A pause may have ended since the last look.
    this.#pauses.wake(systemMillis());
    const ended = spans.flatMap((span) => this.#stallIn(thread, span, 0));
    this.#ended = [...this.#ended, ...ended].slice(-MOST_RECENT);
    this.#tellOwner(ended);
  }

  #ongoing(): Stall[] {
    const now = systemMillis();
    return [...this.#threads.values()].flatMap((thread) => {
      const span = thread.silence(now, ONGOING_MILLIS);
      if (!span) return [];

      this.#pauses.wake(now);
      const stalls = this.#stallIn(thread, span, ONGOING_MILLIS);
      return stalls.map((stall) => ({ ...stall, ongoing: true as const }));
    });
  }

  /** None if the process was suspended for so much of the span that the rest is too short. */
  #stallIn({ threadId }: WatchedThread, span: SampledSpan, leastMillis: number): Stall[] {
    const millis = this.#pauses.runningMillis(span);
    if (millis < Math.max(leastMillis, this.#settings.thresholdMillis)) return [];

    const startedAt = Math.round(systemDate() - (systemMillis() - span.start));
    return [{ thread: threadId, startedAt, duration: Math.round(millis), stack: span.stack }];
  }

  #tellOwner(ended: readonly Stall[]): void {
    const ongoing = this.#ongoing();
    const hasWorkers = [...this.#threads.keys()].some((threadId) => threadId !== 0);
    const stalls = ended.length + ongoing.length + this.#lastSent.ongoing.length;
    if (stalls === 0 && hasWorkers === this.#lastSent.hasWorkers) return;

    this.#lastSent = { ended, ongoing, hasWorkers };
    this.#send(this.#lastSent);
  }
}
