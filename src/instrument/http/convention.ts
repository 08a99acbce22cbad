import type { Tags, TagValue } from '../../names/tags.js';

/** A status code, or why the response was not written to its end. */
export type Status = number | 'aborted' | 'timeout';

export const UNMATCHED = '(unmatched)';

/** What the timer of a server's requests and its tags are called. */
export interface Convention {
  readonly key: string;
  readonly methodTag: string;
  readonly routeTag: string;
  /** A new object each time, and always with the same names. */
  tagsOf(
    method: string,
    route: string | undefined,
    status: Status,
    isSecure: boolean,
  ): Record<string, TagValue>;
  /** For the gauge of active requests, if that has tags. */
  activeTagsOf?(method: string, isSecure: boolean): Tags;
}

export const OWN_CONVENTION: Convention = {
  key: 'http.server.requests',
  methodTag: 'method',
  routeTag: 'route',
  tagsOf: (method, route, status) => ({ method, route: route ?? UNMATCHED, status }),
};
