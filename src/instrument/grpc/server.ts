import type {
  ServerInterceptingCall,
  ServerInterceptingCallInterface,
  ServerInterceptor,
  StatusObject,
} from '@grpc/grpc-js';
import { programDate } from '../../base/time.js';
import { Hooks, member } from '../hooks.js';
import { CallMetrics, type GrpcOptions, LIBRARY, type Status, statusOf } from './call-metrics.js';
import { countUnknownMethods } from './unknown-methods.js';

/** Only the first interceptor gets a call with the HTTP/2 stream. */
type ServerCall = ServerInterceptingCallInterface & { readonly stream?: { rstCode?: number } };

const MOST_SLACK_MILLIS = 100;

/**
 * A client whose deadline passes cancels the call, and that often arrives just before the server's
 * own timer rings. So the last tenth of the time allowed, up to a limit, counts as the deadline.
 */
function expiryOf(call: ServerCall): number {
  const deadline = Number(call.getDeadline());
  return deadline - Math.min((deadline - programDate()) / 10, MOST_SLACK_MILLIS);
}

/** It hooks the call itself, since that sends some statuses past every interceptor. */
function watchCall(hooks: Hooks, call: ServerCall, end: (status: Status) => void): void {
  const expiry = expiryOf(call);
  let started = false;
  let sent: Status | undefined;

  hooks.before(call, 'sendStatus', ({ code }: StatusObject) => {
    sent ??= statusOf(code);
    if (!started) end(sent);
  });

  // A client that cancels first ends its stream, so the handler may send an OK that nobody gets.
  const finish = (): void => {
    if (sent && !call.stream?.rstCode) end(sent);
    else end(programDate() >= expiry ? 'DEADLINE_EXCEEDED' : 'CANCELLED');
  };

  // In spite of its name, `onCancel` tells of the end of every call that was started.
  hooks.before(call, 'start', (listener: object) => {
    started = true;
    hooks.before(listener, 'onCancel', finish);
  });
}

/**
 * Times the calls of a server of `@grpc/grpc-js`, unary or streaming, in `rpc.server.calls`. Put it
 * first among the interceptors, where it sees the status that the client gets.
 *
 * @example
 * const server = new Server({ interceptors: [serverInterceptor()] });
 */
export function serverInterceptor(options: GrpcOptions = {}): ServerInterceptor {
  const metrics = new CallMetrics('server', options);
  const hooks = new Hooks(LIBRARY);

  const watch = hooks.guard((call: ServerCall, method: { path: string }) =>
    watchCall(hooks, call, metrics.begin(member(method, 'path', 'string'))),
  );

  const interceptor: ServerInterceptor = (method, call) => {
    if (hooks.active) watch(call, method);
    return call as ServerInterceptingCall;
  };
  countUnknownMethods(interceptor, metrics);
  return interceptor;
}
