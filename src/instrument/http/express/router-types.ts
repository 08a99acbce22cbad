// The little that is used of Express's router, so that its types are not needed.

import type { IncomingMessage, ServerResponse } from 'node:http';

export interface Route {
  readonly path: unknown;
}

export interface Match {
  readonly path: string;
  readonly params: Readonly<Record<string, string | string[] | undefined>>;
  /** The path as it was declared, or the one of a list that matched. Since router 2.3. */
  readonly pattern?: unknown;
}

/** One entry of a router: a route, or whatever `use` mounted. */
export interface Layer {
  readonly name: string;
  readonly route?: Route;
  readonly handle: { readonly stack?: readonly Layer[] };

  /** Express 4. */
  readonly regexp?: RegExp & { readonly fast_slash?: boolean };
  readonly keys: readonly { readonly name: string | number }[];

  /** Express 5. */
  readonly slash?: boolean;
  readonly matchers: readonly ((path: string) => Match | false)[];
  /** Since router 2.3. */
  readonly rawPath?: unknown;
  match(path: string): Match | false;
}

export interface Application {
  readonly _router?: Layer['handle'];
  /** In Express 4, reading this throws. */
  readonly router?: Layer['handle'];
  init(): void;
  use(middleware: (request: unknown, response: unknown, next: Next) => void): void;
}

export interface ExpressRequest extends IncomingMessage {
  readonly app?: Application;
  readonly res?: ServerResponse;
  /** The part of the path that mounts have taken, as the client wrote it. */
  readonly baseUrl?: string;
  readonly route?: Route;
  readonly params?: unknown;
}

export type Next = (...outcome: unknown[]) => unknown;
