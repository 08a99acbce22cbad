// An expression that the inspector evaluates runs on top of whatever the thread was doing, so its
// own stack trace is the thread's. That takes microseconds, and no thread is ever paused.

import { describeError } from '../base/errors.js';
import type { InspectedThread } from './inspector.js';

const DEEPEST_STACK = 100;

/**
 * An expression for V8's call sites of the thread, the innermost first, less the two frames of its
 * own. It runs none of the program's code: a `prepareStackTrace` is set aside and put back.
 */
export const CALL_SITES_SOURCE: string = `(() => {
  const limit = Error.stackTraceLimit;
  const prepare = Object.getOwnPropertyDescriptor(Error, 'prepareStackTrace');
  try {
    Error.stackTraceLimit = ${DEEPEST_STACK + 2};
    const value = (error, sites) => sites;
    Reflect.defineProperty(Error, 'prepareStackTrace', { value, configurable: true });

    // Where \`Error\` is frozen, there is only the text.
    const { stack } = new Error();
    return (Array.isArray(stack) ? stack : stack.split('\\n    at ').slice(1)).slice(2);
  } finally {
    Error.stackTraceLimit = limit;
    if (prepare) Reflect.defineProperty(Error, 'prepareStackTrace', prepare);
    else delete Error.prepareStackTrace;
  }
})()`;

/**
 * Undefined if the expression throws. A `worker.terminate()` or a `vm` timeout that strikes during
 * an evaluation ends only that, and the code beneath would run on for ever. So it is repeated.
 */
export async function evaluate<T>(
  thread: InspectedThread,
  expression: string,
): Promise<T | undefined> {
  try {
    const params = { expression, returnByValue: true, silent: true };
    const reply = await thread.send<{ result: { value?: T }; exceptionDetails?: object }>(
      'Runtime.evaluate',
      params,
    );
    return reply.exceptionDetails ? undefined : reply.result.value;
  } catch (error) {
    if (describeError(error).includes('Execution was terminated')) {
      await thread.send('Runtime.terminateExecution');
    }
    throw error;
  }
}
