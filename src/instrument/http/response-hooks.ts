// Node has no event for the moment at which a response sends its head or is ended, so these hooks
// tell it. They are on the prototypes, and shared by all instruments of the thread. A response that
// is sent whole with `end()` meets none of them, unless it is of HTTP/2 or there is a tracer.

import { ServerResponse } from 'node:http';
import { Hooks, type Sequel } from '../hooks.js';
import type { Undo } from '../instrumentation.js';

export interface ResponseObserver {
  /** True until `headSent` has been called. */
  readonly awaitsHead: boolean;
  headSent(): void;
  /** The application is calling `end()`. */
  ending(): void;
}

export const OBSERVER = Symbol('shardmeter.observer');

interface Observed {
  readonly [OBSERVER]?: ResponseObserver;
}

function tellHead(_: unknown[], response: Observed | undefined): Sequel | void {
  const observer = response?.[OBSERVER];
  if (observer?.awaitsHead) return { returned: () => observer.headSent() };
}

function tellEnd(_: unknown[], response: Observed | undefined): void {
  response?.[OBSERVER]?.ending();
}

function http2Prototype(): object {
  return process.getBuiltinModule('node:http2').Http2ServerResponse.prototype;
}

const INSTALLERS = {
  // In HTTP/1, `writeHead` only stores the head.
  heads: (hooks: Hooks) => {
    hooks.around(ServerResponse.prototype, 'write', tellHead);
    hooks.around(ServerResponse.prototype, 'flushHeaders', tellHead);
  },
  ends: (hooks: Hooks) => void hooks.around(ServerResponse.prototype, 'end', tellEnd),
  http2Heads: (hooks: Hooks) => void hooks.around(http2Prototype(), 'writeHead', tellHead),
  http2Ends: (hooks: Hooks) => void hooks.around(http2Prototype(), 'end', tellEnd),
};

const installed = new Map<keyof typeof INSTALLERS, Undo>();

/** How many instrumentations need the hooks. */
let users = 0;

/** Adds one kind of hook, if it is not there yet, until the last instrumentation stops. */
export function needHooks(kind: keyof typeof INSTALLERS): void {
  if (users === 0 || installed.has(kind)) return;
  installed.set(kind, Hooks.install('node:http', INSTALLERS[kind]));
}

export function hookResponses(): Undo {
  users++;
  needHooks('heads');

  return () => {
    if (--users > 0) return;
    for (const undo of installed.values()) undo();
    installed.clear();
  };
}
