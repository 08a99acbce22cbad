// A server refuses a method that it lacks before any interceptor runs. So those calls are counted
// by one hook on the Server class, for each server that has an interceptor of ours.

import { Hooks, member } from '../hooks.js';
import { type CallMetrics, LIBRARY } from './call-metrics.js';

interface PrivateServer {
  readonly interceptors: readonly object[];
}

const metricsByInterceptor = new WeakMap<object, CallMetrics>();

let hooking: Promise<void> | undefined;

function count(server: PrivateServer): void {
  for (const interceptor of member(server, 'interceptors', 'object')) {
    metricsByInterceptor.get(interceptor)?.begin()('UNIMPLEMENTED');
  }
}

async function hookServerClass(): Promise<void> {
  const hooks = new Hooks(LIBRARY);

  try {
    const { Server } = await import('@grpc/grpc-js');
    hooks.around(Server.prototype, '_retrieveHandler', (_args, server: PrivateServer) => ({
      returned: (handler) => void (handler || count(server)),
    }));
  } catch (error) {
    hooks.fail(error);
  }
}

export function countUnknownMethods(interceptor: object, metrics: CallMetrics): void {
  metricsByInterceptor.set(interceptor, metrics);
  hooking ??= hookServerClass();
}
