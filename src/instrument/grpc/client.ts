import type { InterceptingCall, Interceptor, StatusObject } from '@grpc/grpc-js';
import { Hooks, member } from '../hooks.js';
import { CallMetrics, type GrpcOptions, LIBRARY, statusOf } from './call-metrics.js';

/**
 * Times the calls of a client of `@grpc/grpc-js`, unary or streaming, in `rpc.client.calls`.
 *
 * @example
 * const client = new Orders(address, credentials, { interceptors: [clientInterceptor()] });
 */
export function clientInterceptor(options: GrpcOptions = {}): Interceptor {
  const metrics = new CallMetrics('client', options);
  const hooks = new Hooks(LIBRARY);

  const watch = hooks.guard((call: object, { method_definition }: Parameters<Interceptor>[0]) => {
    const path = member(method_definition, 'path', 'string');

    hooks.before(call, 'start', (_metadata: unknown, listener: object) => {
      const end = metrics.begin(path);
      hooks.before(listener, 'onReceiveStatus', (status: StatusObject) =>
        end(statusOf(member(status, 'code', 'number'))),
      );
    });
  });

  return (callOptions, nextCall) => {
    const call = nextCall(callOptions);
    if (hooks.active) watch(call, callOptions);
    return call as InterceptingCall;
  };
}
