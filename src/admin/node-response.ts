// The two things that are done with Node's response: watching for the client's leaving, and sending.

import type { ServerResponse } from 'node:http';
import type { Answer } from './answer.js';

/** Aborted when the client has gone, which it may have while other middleware ran. */
export function departureOf(response: ServerResponse): AbortSignal {
  const departure = new AbortController();
  if (response.destroyed) departure.abort();
  else response.once('close', () => departure.abort());
  return departure.signal;
}

export function send(response: ServerResponse, { status, headers, body }: Answer): void {
  // The server's own timeout may have answered meanwhile.
  if (response.headersSent || response.destroyed) return;
  response.writeHead(status, { ...headers, 'Content-Length': body.length }).end(body);
}
