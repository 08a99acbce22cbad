// Server-sent events. Such a response lasts until its client leaves, which says nothing of how fast
// the service is. So it counts as a request up to its head, and as a stream from there on.

import type { ServerResponse } from 'node:http';
import { EXPOSITION } from '../../catalog/definitions/options.js';
import type { Gauge } from '../../metrics/gauge.js';
import type { Timer } from '../../metrics/timer.js';
import type { Tags } from '../../names/tags.js';
import type { Family } from '../../registry/family.js';
import type { MetricRegistry } from '../../registry/registry.js';
import { Level } from '../level.js';
import { LIFETIME_BUCKETS } from './request-options.js';

export function isEventStream(contentType: unknown): boolean {
  return /^\s*text\/event-stream\s*(;|$)/i.test(String(contentType));
}

/** `getHeader` does not know a header that was given only to `writeHead`, but the stored head does. */
export function contentTypeOf(response: ServerResponse & { readonly _header?: unknown }): unknown {
  const { _header: head } = response;
  const stored = typeof head === 'string' ? /\r\ncontent-type:(.*)/i.exec(head)?.[1] : undefined;
  return stored ?? response.getHeader('content-type');
}

/**
 * A stream that passes on a Web body and buffers nothing. It calls `open` at the first read, since
 * a body that nobody reads never ends, and what that returned when the body ends in any way.
 */
export function observedBody(
  body: ReadableStream<Uint8Array>,
  open: () => (() => void) | undefined,
): ReadableStream<Uint8Array> {
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  let isCancelled = false;

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    if (!reader) {
      reader = body.getReader();
      const close = open();
      const closed = (): void => close?.();
      reader.closed.then(closed, closed);
    }

    const next = await reader.read();
    if (isCancelled) return;

    if (next.done) controller.close();
    else controller.enqueue(next.value);
  }

  function cancel(reason: unknown): Promise<void> {
    isCancelled = true;
    return (reader ?? body).cancel(reason);
  }

  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}

export class StreamMetrics {
  readonly #routeTag: string;
  readonly #active: Family<Gauge>;
  readonly #lifetimes: Family<Timer>;

  constructor(registry: MetricRegistry, tags: Tags, routeTag: string) {
    this.#routeTag = routeTag;
    this.#active = registry.gaugeFamily('http.server.active_streams', [routeTag], {
      tags,
      merge: 'sum',
      description: 'Open streams of server-sent events',
    });
    this.#lifetimes = registry.timerFamily('http.server.streams', [routeTag], {
      tags,
      buckets: LIFETIME_BUCKETS,
      [EXPOSITION]: { classicOnly: true },
      description: 'Time from the head of a stream of server-sent events to its end',
    });
  }

  /** Counts a stream as open. What it returns must be called once, when the stream has closed. */
  open(route: string): () => void {
    const tags = { [this.#routeTag]: route };
    const active = Level.over(this.#active.with(tags));
    const lifetime = this.#lifetimes.with(tags).time();

    active.add(1);
    return () => {
      lifetime.stop();
      active.add(-1);
    };
  }
}
