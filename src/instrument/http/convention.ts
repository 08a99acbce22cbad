import type { Exposition } from '../../catalog/definitions/options.js';
import type { Tags, TagValue } from '../../names/tags.js';

/** A status code, or why the response was not written to its end. */
export type Status = number | 'aborted' | 'timeout';

export const UNMATCHED = '(unmatched)';

/** An outgoing request that has ended. */
export interface Call {
  readonly method: string;
  /** With the port, unless that is the scheme's own. */
  readonly host: string;
  readonly url: string;
  /** Undefined if no head came. */
  readonly status: number | undefined;
  /** A code or name, if the call failed. */
  readonly error: string | undefined;
}

export type Grouping = 'method' | 'host' | 'url';

/** What the timers of incoming and outgoing requests and their tags are called. */
export interface Convention {
  readonly key: string;
  readonly methodTag: string;
  readonly routeTag: string;
  /** That tag's value for a request that matched no route. */
  readonly noRoute: string;
  /** A new object each time, and always with the same names. */
  tagsOf(
    method: string,
    route: string | undefined,
    status: Status,
    isSecure: boolean,
  ): Record<string, TagValue>;
  /** For the gauge of active requests, if that has tags. */
  activeTagsOf?(method: string, isSecure: boolean): Tags;
  /** What OpenTelemetry is to know of both timers, and of that gauge. */
  readonly timerExposition?: Exposition;
  readonly active?: { readonly unit: string; readonly exposition: Exposition };

  readonly clientKey: string;
  /** Always with the same names for one grouping. */
  clientTagsOf(call: Call, by: Grouping): Tags;
}

export const OWN_CONVENTION: Convention = {
  key: 'http.server.requests',
  methodTag: 'method',
  routeTag: 'route',
  noRoute: UNMATCHED,
  tagsOf: (method, route, status) => ({ method, route: route ?? UNMATCHED, status }),
  clientKey: 'http.client.requests',
  clientTagsOf: (call, by) => ({
    method: call.method,
    [by]: call[by],
    status: call.error === undefined ? call.status! : 'error',
  }),
};
