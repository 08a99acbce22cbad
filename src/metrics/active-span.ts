// The span that OpenTelemetry's API has active, found without loading that package. Every copy of
// its version 1 registers on one global symbol, which is how the copies find each other.

export interface SpanIds {
  readonly traceId: string;
  readonly spanId: string;
}

interface Span {
  spanContext(): SpanIds & { readonly traceFlags: number };
}

/** The API's `Context`. */
export interface TraceContext {
  getValue(key: symbol): unknown;
}

interface GlobalApi {
  readonly context?: { active(): TraceContext };
}

const API = Symbol.for('opentelemetry.js.api.1');
const SPAN = Symbol.for('OpenTelemetry Context Key SPAN');
const SAMPLED = 1;

/** What the program has registered with the API in this thread. */
export function globalApi(): GlobalApi | undefined {
  return (globalThis as { [API]?: GlobalApi })[API];
}

/**
 * V8 takes 8 ns to find that a global is missing, and none to load one that is undefined. The API
 * treats the two alike.
 */
export function reserveGlobalApi(): void {
  if (API in globalThis) return;
  Reflect.defineProperty(globalThis, API, { value: undefined, writable: true, configurable: true });
}

/** Undefined until the program registers a context manager, as a tracer does. */
export function activeContext(): TraceContext | undefined {
  return globalApi()?.context?.active();
}

/** The span of a context, by default the active one, if it is sampled. It never throws. */
export function sampledSpan(context?: TraceContext): SpanIds | undefined {
  try {
    const span = (context ?? activeContext())?.getValue(SPAN) as Span | undefined;
    const ids = span?.spanContext();
    return ids !== undefined && ids.traceFlags & SAMPLED ? ids : undefined;
  } catch {
    return undefined;
  }
}
