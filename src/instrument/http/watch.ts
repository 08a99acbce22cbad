// What the instrument of each kind of server provides, so that `monitor` can use any of them.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { beginOn, type Instrumentation, type Undo } from '../instrumentation.js';
import { hookResponses } from './response-hooks.js';
import { type AnyServerOptions, ServerMetrics } from './server-metrics.js';

/** A path that is answered in place of the application, and is not measured. */
export interface Endpoint {
  /** `target` is a path, with any query. */
  matches(this: void, method: string | undefined, target: string | undefined): boolean;
  serveNode(request: IncomingMessage, response: ServerResponse): void;
  serveWeb(request: Request): Promise<Response>;
}

/** Hooks into a server or an application, and leaves a way to undo each hook. */
export type Watch<Subject> = (
  subject: Subject,
  metrics: ServerMetrics,
  undos: Undo[],
  endpoint?: Endpoint,
) => void;

export function instrumentWith<Subject extends object>(
  watch: Watch<Subject>,
  subject: Subject,
  options: AnyServerOptions,
): Instrumentation {
  const metrics = new ServerMetrics(options);
  return beginOn(subject, metrics.registry, (undos) => {
    undos.push(hookResponses());
    watch(subject, metrics, undos);
  });
}
