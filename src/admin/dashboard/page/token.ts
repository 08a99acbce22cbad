// The server's token. A person gives it once, and the tab keeps it over reloads and restarts.

import { byId, setText } from './dom.js';

/** Several admin servers may be mounted in one origin. */
const STORAGE_KEY = `shardmeter token ${location.pathname.replace(/\/$/, '')}`;

const SENDABLE = /^[!-~]*$/;

/** A browser may forbid storage. The token then lasts until the page is left. */
function withStorage<T>(use: (storage: Storage) => T): T | undefined {
  try {
    return use(sessionStorage);
  } catch {
    return undefined;
  }
}

class Token {
  /** Whether the page's data needs it too. That may change when the server restarts. */
  guardsData = document.body.dataset.guard === 'all';

  readonly #input = byId<HTMLInputElement>('token');
  #value = withStorage((storage) => storage.getItem(STORAGE_KEY)) ?? '';

  constructor() {
    this.#input.hidden = document.body.dataset.guard === 'none' || this.#value !== '';
    this.#input.required = !this.#input.hidden;

    // Not at each key, or a request in between would try half a token.
    this.#input.addEventListener('change', () => this.takeTyped());
    document.addEventListener('submit', () => this.takeTyped(), { capture: true });
  }

  get value(): string {
    return this.#value;
  }

  get isSendable(): boolean {
    return SENDABLE.test(this.#value);
  }

  takeTyped(): void {
    if (!this.#input.hidden) this.#value = this.#input.value.trim();
  }

  accepted(sent: string): void {
    withStorage((storage) => storage.setItem(STORAGE_KEY, sent));
    this.#input.value = '';
    this.#input.hidden = true;
    this.#input.required = false;
  }

  /** `sent` is empty if the request had no token. */
  refused(sent: string): void {
    if (sent !== this.#value) return;

    withStorage((storage) => storage.removeItem(STORAGE_KEY));
    this.#value = '';
    this.#input.hidden = false;
    this.#input.required = true;
  }

  /** Moves the one field to the top of the page, for a server that shows nothing without it. */
  ask(wasWrong: boolean): void {
    const form = byId('token-form');
    if (wasWrong || form.hidden) {
      setText(
        byId('token-note'),
        wasWrong ? 'That token is wrong.' : 'This server needs its token.',
      );
    }
    if (!form.hidden) return;

    form.hidden = false;
    form.querySelector('button')!.before(this.#input);
    this.#input.focus();
  }

  /** Moves the one field to the button of another guarded route. */
  askBefore(button: HTMLElement): void {
    if (this.guardsData) return;
    button.before(this.#input);
    this.#input.focus();
  }

  /** Puts the field back beside the stacks, which may still need it. */
  stopAsking(): void {
    if (byId('token-form').hidden) return;

    byId('token-form').hidden = true;
    byId('stack-form').querySelector('button')!.before(this.#input);
  }
}

export const token = new Token();
