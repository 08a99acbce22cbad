import { once } from 'node:events';
import { connect } from 'node:net';
import { finished } from 'node:stream/promises';
import { nextTurn } from '../../base/time.js';
import type { Endpoint } from './endpoint.js';
import { calledBack, ioFailure, within } from './failure.js';

/**
 * Sends one report over a connection of its own, so there is never a dead one to find out about.
 * A chunk is made only when the system has taken the one before.
 */
export async function sendStream(
  endpoint: Endpoint,
  chunks: Iterable<Buffer>,
  period: number | undefined,
): Promise<void> {
  const timeout = endpoint.timeoutMillis(period);

  // Errors arrive through the step in flight. Whatever the receiver says is dropped.
  const socket = connect(endpoint.port, endpoint.host).on('error', () => undefined);
  socket.resume();

  try {
    await within(timeout, 'no connection', once(socket, 'connect'));
    for (const chunk of chunks) {
      const written = calledBack((done) => socket.write(chunk, done));
      await within(timeout, 'it read nothing', written);
      await nextTurn();
    }

    // These protocols have no answer. That the receiver closes its side says that it read it all.
    await within(timeout, 'it did not read to the end and close', finished(socket.end()));
  } catch (error) {
    throw ioFailure(`send to ${endpoint.describe()}`, socket.errored ?? error);
  } finally {
    socket.destroy();
  }
}
