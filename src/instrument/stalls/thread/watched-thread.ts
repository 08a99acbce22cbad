// The watcher's view of one thread: its pulse, and the samples of the stall that it may be in.

import { systemMillis } from '../../../base/time.js';
import {
  CLOSED,
  HEARD,
  type Joining,
  paceOf,
  PROBED,
  PulseMemory,
  SAMPLING,
  type Span,
} from '../protocol.js';
import type { StackFrame } from '../stall.js';
import { blamedStack, type Sample } from './attribution.js';
import { IdleProbe } from './idle-probe.js';
import { sampleStack } from './sample.js';

export interface SampledSpan extends Span {
  readonly stack: StackFrame[];
}

/** The time between two samples is this share of the stall so far, so a long one has few. */
const SAMPLING_SHARE = 1 / 6;

/** How long a stall that has ended waits for the answer to its last sample. */
const PATIENCE_MILLIS = 250;

/** A worker that has been terminated is silent too, and may be listed as living once or twice more. */
const LISTINGS_TO_TRUST = 3;

export class WatchedThread {
  readonly threadId: number;
  readonly joinedAt = systemMillis();

  readonly #memory: PulseMemory;
  readonly #beatMillis: number;
  /** The silence after which sampling begins. Infinity for a thread that is not to be sampled. */
  readonly #suspectMillis: number;
  readonly #probe: IdleProbe | undefined;
  /** When the probe last found the thread waiting for events, which is as good as a beat. */
  #idleAt = -Infinity;
  #samples: Sample[] = [];
  #awaited: Sample | undefined;
  #stallsTaken = 0;
  /** When the thread was last known to live, and how often that was since its last beat. */
  #listed = { at: 0, times: 0 };

  constructor({ threadId, buffer }: Joining, thresholdMillis: number, isSampled: boolean) {
    const { beatMillis, lookMillis } = paceOf(thresholdMillis);
    this.threadId = threadId;
    this.#beatMillis = beatMillis;
    this.#suspectMillis = isSampled ? Math.max(lookMillis, thresholdMillis / 2) : Infinity;
    this.#probe = threadId === 0 ? IdleProbe.open() : undefined;
    this.#memory = new PulseMemory(buffer);
    this.#memory.set(HEARD, true);
  }

  get isSampling(): boolean {
    return this.#awaited !== undefined;
  }

  /** It has stopped its pulse, and left nothing to take. */
  get isDone(): boolean {
    const memory = this.#memory;
    return memory.has(CLOSED) && !this.isSampling && memory.stallCount === this.#stallsTaken;
  }

  get #lastTurn(): number {
    return Math.max(this.#memory.lastBeat, this.#idleAt);
  }

  /** Takes a sample if one is due. Returns when the next may be. */
  sample(now: number): number {
    if (!this.isSampling && this.#probe?.isIdle(this.#memory)) {
      if (this.#idleAt === -Infinity) this.#memory.set(PROBED, true);
      this.#idleAt = now;
    }

    const lastBeat = this.#lastTurn;
    const lastAsked = this.#samples.at(-1)?.askedAt ?? -Infinity;
    const dueAt =
      lastAsked > lastBeat
        ? lastAsked + (lastAsked - lastBeat) * SAMPLING_SHARE
        : lastBeat + this.#suspectMillis;
    if (now < dueAt) return dueAt;

    if (!this.isSampling) void this.#takeSample(now);
    return now + (now - lastBeat) * SAMPLING_SHARE;
  }

  /** The stalls that have ended since the last call. */
  takeEnded(now: number): SampledSpan[] {
    if (this.#samples.length === 0 && this.#stallsTaken === this.#memory.stallCount) return [];

    // A thread adds its stall before it notes its beat, so no stall is missed that ended by then.
    const lastBeat = Math.min(this.#memory.lastBeat, now);
    const ended: SampledSpan[] = [];

    for (; this.#stallsTaken < this.#memory.stallCount; this.#stallsTaken++) {
      const span = this.#memory.stall(this.#stallsTaken);
      if (!span) continue;

      const lacksAnswer = this.#awaited !== undefined && this.#awaited.askedAt < span.end;
      if (lacksAnswer && now < span.end + PATIENCE_MILLIS) return ended;
      ended.push(...this.#withoutIdleTime(span).map((busy) => this.#withStack(busy)));
    }

    this.#samples = this.#samples.filter(({ askedAt }) => askedAt >= lastBeat);
    return ended;
  }

  /** From when its next beat was due, if it has been silent for at least `millis` since. */
  silence(until: number, millis: number): SampledSpan | undefined {
    const start = this.#lastTurn + this.#beatMillis;
    if (until - start < millis || this.#memory.has(CLOSED)) return undefined;
    return this.#withStack({ start, end: until });
  }

  noteLiving(at: number): void {
    const wasSilent = this.#listed.at > this.#memory.lastBeat;
    this.#listed = { at, times: wasSilent ? this.#listed.times + 1 : 1 };
  }

  /** Of a worker that has gone: the stall that it was terminated in, as far as that is sure. */
  lastSilence(): SampledSpan | undefined {
    return this.#listed.times < LISTINGS_TO_TRUST ? undefined : this.silence(this.#listed.at, 0);
  }

  /**
   * A signal makes Node count the wait that it interrupts as busy time. A span in which the thread
   * was seen idle is a stall only from then on, and only if it was then seen busy.
   */
  #withoutIdleTime(span: Span): Span[] {
    const idleAt = this.#idleAt;
    if (idleAt <= span.start || idleAt >= span.end) return [span];

    const wasBusy = this.#samples.some(({ askedAt }) => askedAt > idleAt && askedAt < span.end);
    return wasBusy ? [{ start: idleAt, end: span.end }] : [];
  }

  #withStack(span: Span): SampledSpan {
    return { ...span, stack: blamedStack(this.#samples, span) };
  }

  async #takeSample(askedAt: number): Promise<void> {
    const sample: Sample = { askedAt };
    this.#samples.push(sample);
    this.#awaited = sample;

    // An exiting thread sets CLOSED and then reads SAMPLING, so one of the two sees the other.
    this.#memory.set(SAMPLING, true);
    if (!this.#memory.has(CLOSED)) {
      sample.reading = await sampleStack(this.threadId).catch(() => undefined);
    }
    this.#memory.set(SAMPLING, false);
    this.#awaited = undefined;
  }
}
