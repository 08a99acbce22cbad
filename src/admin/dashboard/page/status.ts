import type { Overview } from '../wire.js';
import { byId, setBadge, setText, type Tone } from './dom.js';
import { ageText, clockTime } from './format.js';
import { describeFailure, RefusedError, TokenError } from './requests.js';

/** A reading that is awaited for longer is late. */
const LATE_MILLIS = 1500;

/** Figures that are older are not called live, as when a costly reading makes the page rest. */
const LIVE_MILLIS = 3000;

/** For how long a reading that came late is remembered. */
const REMEMBER_MILLIS = 30_000;

/** Says whether what the page shows is live, so that old figures never pass for new ones. */
export class Status {
  #paused = false;
  #failure: { readonly error: unknown } | undefined;
  #askedAt: number | undefined;
  #lastAnswer: { readonly at: number; readonly mainBlockedMillis?: number } | undefined;
  #lastDelay: { readonly at: number; readonly millis: number } | undefined;

  get isFailing(): boolean {
    return this.#failure !== undefined;
  }

  /** Whether the server has failed or is late. */
  get isStale(): boolean {
    return this.isFailing || this.#lateMillis > 0;
  }

  get #lateMillis(): number {
    const waited = Date.now() - (this.#askedAt ?? Infinity);
    return waited > LATE_MILLIS ? waited : 0;
  }

  /** Any reading that was on its way is dropped. */
  setPaused(paused: boolean): void {
    this.#paused = paused;
    this.#askedAt = undefined;
    this.render();
  }

  /** A request that replaces an unanswered one goes on with its wait. */
  asked(): void {
    this.#askedAt ??= Date.now();
  }

  answered({ mainBlockedMillis }: Overview): void {
    const at = Date.now();
    if (this.#lateMillis > 0) this.#lastDelay = { at, millis: this.#lateMillis };

    this.#failure = this.#askedAt = undefined;
    this.#lastAnswer = { at, mainBlockedMillis };
    this.render();
  }

  failed(error: unknown): void {
    this.#failure = { error };
    this.#askedAt = undefined;
    this.render();
  }

  render(): void {
    const trouble = this.#trouble();
    const delay = this.#lastDelay;
    const isRecent = delay && Date.now() - delay.at < REMEMBER_MILLIS;
    const note =
      isRecent && `A reading came ${ageText(delay.millis)} late, at ${clockTime(delay.at)}`;

    setBadge(byId('status'), ...this.#badge());
    setText(byId('status-note'), note || '');
    setText(byId('trouble'), trouble).hidden = trouble === '';
    setText(byId('pause'), this.#paused ? 'Resume' : 'Pause');

    const main = byId('main');
    main.classList.toggle('stale', this.isStale);
    main.hidden = this.#failure?.error instanceof TokenError && !this.#lastAnswer;
  }

  #badge(): [text: string, tone: Tone] {
    const error = this.#failure?.error;
    const last = this.#lastAnswer;

    if (this.#paused) return ['Paused', 'warn'];
    if (error instanceof TokenError) return ['Locked', 'warn'];
    if (this.#failure) return [error instanceof RefusedError ? 'Error' : 'Unreachable', 'bad'];
    if (this.#lateMillis > 0) return [`${ageText(this.#lateMillis)} late`, 'bad'];
    if (!last) return ['Connecting', 'plain'];

    const age = Date.now() - last.at;
    if (age > LIVE_MILLIS) return [`Read ${ageText(age)} ago`, 'plain'];
    return last.mainBlockedMillis ? ['Blocked', 'bad'] : ['Live', 'good'];
  }

  #trouble(): string {
    const failure = this.#failure;
    const last = this.#lastAnswer;
    const since = last && `The figures are from ${clockTime(last.at)}`;

    let sentences: (string | false | undefined)[] = [];
    if (failure?.error instanceof TokenError) sentences = [since];
    else if (failure) {
      sentences = [describeFailure(failure.error), since, !this.#paused && 'Trying again'];
    } else if (this.#lateMillis > 0) {
      sentences = ['The server is not answering, and may be blocked', since];
    } else if (last?.mainBlockedMillis) {
      sentences = [
        'The main thread is blocked',
        'Its gauges and pools keep the values that they had before',
      ];
    }
    return sentences.flatMap((sentence) => (sentence ? `${sentence}.` : [])).join(' ');
  }
}
