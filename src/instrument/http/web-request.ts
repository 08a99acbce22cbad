// Measuring where there is only a Web `Request`, as on Bun and Deno. Nothing tells when the body of
// the response has been sent, so the time ends when the application returns the response.

import { sampledSpan } from '../../metrics/active-span.js';
import type { Status } from './convention.js';
import { methodTag } from './request-options.js';
import type { FrameworkView, Measurement, ServerMetrics } from './server-metrics.js';
import { isEventStream, observedBody } from './streams.js';

export interface WebView extends FrameworkView {
  /** Hono's, whose response can be replaced. */
  readonly context: { res: Response };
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

/** Only the reading of its body tells how long a stream of server-sent events is open. */
function followEvents(metrics: ServerMetrics, measurement: Measurement, view: WebView): void {
  const { response } = view;
  if (!isEventStream(response?.headers.get('content-type')) || !response?.body) return;

  const body = observedBody(response.body, () => metrics.openStream(measurement));
  view.context.res = new Response(body, response);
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
  const span = metrics.wantsSpans ? sampledSpan() : undefined;
  const measurement = { method, isSecure, view, span, start: metrics.begin(method, isSecure) };

  let ended = false;
  const end = (status: Status): void => {
    if (ended) return;
    ended = true;

    try {
      metrics.end(measurement, status);
      if (status !== 'aborted') followEvents(metrics, measurement, view);
    } catch (error) {
      metrics.fail(error);
    }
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
