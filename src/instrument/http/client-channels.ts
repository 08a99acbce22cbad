// What `fetch` and `node:http` tell through diagnostics_channel, in one vocabulary.

import type { ClientRequest, IncomingMessage } from 'node:http';
import { isOwnRequest } from '../../base/own-requests.js';
import { Hooks, member } from '../hooks.js';
import type { Undo } from '../instrumentation.js';

export interface Destination {
  readonly method: string;
  readonly origin: string;
  /** As on the request line: with its query, and towards a proxy a whole URL. */
  readonly path: string;
}

/** A request that fails within its body has both. */
export interface Outcome {
  readonly status: number | undefined;
  readonly error?: unknown;
}

export interface ClientObserver {
  /** Whether a request ends with its body, and not with its head. */
  readonly awaitsBody: boolean;
  /** May come twice for a request, or after its end. */
  started(request: object): void;
  /** May come more than once for a request. The first time counts. */
  ended(request: object, destination: Destination, outcome: Outcome): void;
}

interface UndiciMessage {
  readonly request: Destination;
  readonly response: { readonly statusCode: number };
  readonly error: unknown;
}

interface NodeMessage {
  readonly request: ClientRequest;
  readonly response: IncomingMessage;
  readonly error: unknown;
}

/** What a body that its caller destroyed without an error counts as. */
const ABANDONED = { name: 'AbortError' };

/** `fetch` is undici. */
export function observeUndici(observer: ClientObserver): Undo {
  // Each request that has not ended, with its status once the head has come. One from before the
  // instrumenting is not among them, and may fail long after it has been answered.
  const open = new WeakMap<object, number | undefined>();

  function end(request: Destination, outcome: Outcome): void {
    if (!open.delete(request)) return;

    const method = member(request, 'method', 'string');
    const path = member(request, 'path', 'string');
    observer.ended(request, { method, path, origin: request.origin }, outcome);
  }

  return Hooks.install('undici', (hooks) => {
    hooks.channel('undici:request:create', ({ request }: UndiciMessage) => {
      open.set(request, undefined);
      observer.started(request);
    });
    hooks.channel('undici:request:headers', ({ request, response }: UndiciMessage) => {
      // An informational response, such as 103, comes before the real one.
      const status = member(response, 'statusCode', 'number');
      if (status < 200 || !open.has(request)) return;

      if (observer.awaitsBody) open.set(request, status);
      else end(request, { status });
    });

    // This is published at the end of every response. After an upgrade there is no status.
    hooks.channel('undici:request:trailers', ({ request }: UndiciMessage) => {
      const status = open.get(request);
      if (status !== undefined) end(request, { status });
    });
    hooks.channel('undici:request:error', ({ request, error }: UndiciMessage) => {
      end(request, { status: open.get(request), error });
    });
  });
}

function destinationOf(request: ClientRequest): Destination {
  const { method, protocol, path } = request;

  // Only the header has the port.
  return {
    method,
    origin: `${protocol}//${String(request.getHeader('host') ?? request.host)}`,
    path,
  };
}

export function observeNodeClient(observer: ClientObserver): Undo {
  const statuses = new WeakMap<ClientRequest, number>();

  function end(request: ClientRequest, failure?: { error: unknown }): void {
    observer.ended(request, destinationOf(request), { status: statuses.get(request), ...failure });
  }

  /** The event `end` would wait for the caller to read the body, which it may do late or never. */
  function awaitBody(hooks: Hooks, request: ClientRequest, response: IncomingMessage): void {
    // Node marks the response as complete, and then pushes the end of the stream.
    hooks.before(response, 'push', () => response.complete && end(request));
    hooks.on(response, 'close', () => {
      if (!response.complete) end(request, { error: response.errored ?? ABANDONED });
    });
  }

  return Hooks.install('node:http', (hooks) => {
    const listen = (name: string, listener: (message: NodeMessage) => void): void => {
      hooks.channel(`http.client.${name}`, (message: NodeMessage) => {
        if (!isOwnRequest(message.request)) listener(message);
      });
    };

    // Node 20 has only the second of these, which comes once the request has been written.
    listen('request.created', ({ request }) => observer.started(request));
    listen('request.start', ({ request }) => observer.started(request));

    // Despite its name, this comes with the head.
    listen('response.finish', ({ request, response }) => {
      statuses.set(request, response.statusCode!);
      if (observer.awaitsBody) awaitBody(hooks, request, response);
      else end(request);
    });
    listen('request.error', ({ request, error }) => end(request, { error }));
  });
}
