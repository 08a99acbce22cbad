// A connection to every thread of the process, through Node's inspector and with no port.
//
// V8 delivers a command by interrupting the thread, so one that spins or sits in `Atomics.wait`
// answers too. One that is inside native code answers when it returns. Workers are reached through
// the main thread. While a session is open Node prints a notice at exit, so none is kept open.
//
// Node aborts if the main thread posts to a worker whose `MainThreadInterface` has lost its last
// owner but not yet reset its handle: `Post` then fails in `shared_from_this`. No script runs in the
// worker by then, so nothing here can tell. `workers()`, and `close()` after it, post to every
// worker, wanted or not. So list workers only when a person asks, or has accepted that risk.

import { MetricsError } from '../base/errors.js';
import { after, nextTurn } from '../base/time.js';
import { givenName } from './given-name.js';
import { type InspectorSession, openSession, type Reply } from './inspector-session.js';

export interface InspectedThread {
  readonly threadId: number;
  /** The `name` option of its `Worker`, or empty. */
  readonly name: string;
  /** The URL of a worker's first file, or empty. */
  readonly url: string;
  /** Rejects if the thread ends first. */
  send<T>(method: string, params?: object): Promise<T>;
}

interface Awaited {
  readonly sessionId: string;
  readonly settle: (reply: Reply) => void;
}

const WORKER_TITLE = /^\[worker (\d+)\] ?(.*)$/s;

/**
 * Node may run microtasks while it is still delivering a message, and crashes if one of them closes
 * the session. So no caller goes on before the next turn of the event loop.
 */
async function reply<T>(expect: (settle: Awaited['settle']) => void): Promise<T> {
  const { result, error } = await new Promise<Reply>(expect);
  await nextTurn();

  if (error) throw new MetricsError('SHARDMETER_UNAVAILABLE', error.message);
  return result as T;
}

/** What a promise gives, or undefined if it takes longer than `millis`. */
export function within<T>(millis: number, promise: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = after(millis, () => resolve(undefined), { ref: true });
    void promise.finally(cancel).then(resolve, reject);
  });
}

export class Inspector {
  readonly main: InspectedThread = {
    threadId: 0,
    name: 'main',
    url: '',
    send: (method, params) =>
      reply((settle) =>
        this.#session.post(method, params, (error, result) => settle({ error, result })),
      ),
  };

  readonly #session: InspectorSession;
  readonly #awaited = new Map<number, Awaited>();
  /** By the id of each one's session. */
  readonly #workers = new Map<string, InspectedThread>();
  #lastId = 0;

  static async open(): Promise<Inspector> {
    return new Inspector(await openSession());
  }

  private constructor(session: InspectorSession) {
    this.#session = session;
  }

  /** The workers that live now, nested ones included. Call it once. */
  async workers(): Promise<InspectedThread[]> {
    this.#session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      const [, threadId, name] = WORKER_TITLE.exec(workerInfo.title) ?? [];
      this.#workers.set(sessionId, {
        threadId: Number(threadId ?? workerInfo.workerId),
        name: givenName(name),
        url: workerInfo.url,
        send: (method, params) => this.#sendToWorker(sessionId, method, params),
      });
    });

    this.#session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
      const message = JSON.parse(params.message) as Reply & { id: number };
      this.#settle(message.id, message);
    });

    this.#session.on('NodeWorker.detachedFromWorker', ({ params: { sessionId } }) => {
      this.#workers.delete(sessionId);
      for (const [id, awaited] of this.#awaited) {
        if (awaited.sessionId === sessionId) this.#abandon(id);
      }
    });

    await this.main.send('NodeWorker.enable', { waitForDebuggerOnStart: false });
    return [...this.#workers.values()].sort((a, b) => a.threadId - b.threadId);
  }

  /** Also ends whatever this session has started in any thread, such as a profile. */
  close(): void {
    this.#session.disconnect();
  }

  #sendToWorker<T>(sessionId: string, method: string, params?: object): Promise<T> {
    const id = ++this.#lastId;
    const message = JSON.stringify({ id, method, params });

    return reply((settle) => {
      this.#awaited.set(id, { sessionId, settle });
      if (!this.#workers.has(sessionId)) return this.#abandon(id);

      this.main
        .send('NodeWorker.sendMessageToWorker', { sessionId, message })
        .catch(() => this.#abandon(id));
    });
  }

  #abandon(id: number): void {
    this.#settle(id, { error: { message: 'The thread has ended' } });
  }

  #settle(id: number, message: Reply): void {
    this.#awaited.get(id)?.settle(message);
    this.#awaited.delete(id);
  }
}
