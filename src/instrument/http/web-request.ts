// Measuring where there is only a Web `Request`, as on Bun and Deno. Nothing tells when the body of
// the response has been sent, so the time ends when the application returns the response.

import type { Status } from './convention.js';
import { methodTag } from './request-options.js';
import type { FrameworkView, ServerMetrics } from './server-metrics.js';

export interface WebView extends FrameworkView {
  readonly context: object;
  readonly request: Request;
  readonly response: Response | undefined;
}

/** What a runtime answers when the application throws, or gives no response. */
const FAILED = 500;

/** The registries that measure a request already, as when one measured app mounts another. */
const REGISTRIES = Symbol('shardmeter.registries');

function isFirstToMeasure({ context }: WebView, { registry }: ServerMetrics): boolean {
  const registries = ((context as { [REGISTRIES]?: unknown[] })[REGISTRIES] ??= []);
  if (registries.includes(registry)) return false;

  registries.push(registry);
  return true;
}

/** `handle` returns the response, or leaves it in the view. */
export async function measureWebRequest(
  metrics: ServerMetrics,
  view: WebView,
  handle: () => Promise<Response | void>,
): Promise<Response | void> {
  const { request } = view;
  if (request.headers.get('upgrade')?.toLowerCase() === 'websocket') return handle();
  if (!isFirstToMeasure(view, metrics) || metrics.ignore?.(request)) return handle();

  const method = methodTag(request.method);
  const isSecure = request.url.startsWith('https:');
  const measurement = { method, isSecure, view, start: metrics.begin(method, isSecure) };

  let ended = false;
  const end = (status: Status): void => {
    if (!ended) metrics.end(measurement, status);
    ended = true;
  };

  const { signal } = request;
  const abort = (): void => end('aborted');
  if (signal.aborted) abort();
  else signal.addEventListener('abort', abort);

  let status = FAILED;
  try {
    const returned = await handle();
    status = (returned ?? view.response)?.status ?? FAILED;
    return returned;
  } finally {
    signal.removeEventListener('abort', abort);
    end(status);
  }
}
