// Clients that scrape at the same time share a render, so a crowd costs two renders and not one each.
//
// A client joins only a render that has not begun, and so never gets numbers older than its request.
// That render begins when the one before it has ended. A render stops when its last client leaves.

import { nextTurn, systemMillis } from '../base/time.js';

type Render = (signal: AbortSignal) => Promise<Buffer>;

/** A render waits while clients keep arriving, but no longer than this. */
const LONGEST_GATHERING_MILLIS = 100;

class SharedRender {
  readonly body: Promise<Buffer>;
  readonly #abandonment = new AbortController();
  #clients = 0;
  #begun = false;

  constructor(previous: Promise<unknown> | undefined, render: Render) {
    this.body = this.#run(previous, render);
  }

  get hasBegun(): boolean {
    return this.#begun;
  }

  async join(departure: AbortSignal): Promise<Buffer> {
    const leave = (): void => {
      if (--this.#clients === 0 && this.#begun) this.#abandonment.abort();
    };

    this.#clients++;
    departure.addEventListener('abort', leave);
    try {
      return await this.body;
    } finally {
      departure.removeEventListener('abort', leave);
    }
  }

  async #run(previous: Promise<unknown> | undefined, render: Render): Promise<Buffer> {
    await Promise.allSettled([previous]);
    await this.#gatherClients();

    this.#begun = true;
    if (this.#clients === 0) this.#abandonment.abort();
    this.#abandonment.signal.throwIfAborted();
    return render(this.#abandonment.signal);
  }

  /** Node accepts one connection in a turn of the event loop, and reads its request in the next. */
  async #gatherClients(): Promise<void> {
    const deadline = systemMillis() + LONGEST_GATHERING_MILLIS;

    for (let before = -1; this.#clients !== before && systemMillis() < deadline;) {
      before = this.#clients;
      await nextTurn();
      await nextTurn();
    }
  }
}

/** For each source, the latest unfinished render of each style. */
const latestRenders = new WeakMap<object, Map<string, SharedRender>>();

/**
 * The body from `render`, or from that of another client who gave the same source and style. It may
 * reject once `departure` is aborted.
 */
export async function shareRender(
  source: object,
  style: string,
  departure: AbortSignal,
  render: Render,
): Promise<Buffer> {
  departure.throwIfAborted();

  const renders = latestRenders.get(source) ?? new Map<string, SharedRender>();
  const latest = renders.get(style);
  if (latest && !latest.hasBegun) return latest.join(departure);

  const next = new SharedRender(latest?.body, render);
  latestRenders.set(source, renders.set(style, next));
  try {
    return await next.join(departure);
  } finally {
    if (renders.get(style) === next) renders.delete(style);
  }
}
