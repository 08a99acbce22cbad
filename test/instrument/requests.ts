// What the tests of the server instruments expect of a registry.

import { expectCounts, expectSamples } from './scrape';

export const ACTIVE = 'http_server_active_requests';
export const UNMATCHED = '(unmatched)';

export const hello = (request, response) => response.end('hello');

/** Each row is a route, a status, a count and, unless it is GET, a method. */
export function expectRequests(registry, ...rows) {
  const counts = rows.map(([route, status, count, method = 'GET']) => [
    `method="${method}",route=${JSON.stringify(route)},status="${status}"`,
    count,
  ]);
  return expectCounts(registry, 'http_server_requests', Object.fromEntries(counts));
}

export function expectTrouble(registry, { errors = 0, timeouts = 0, aborts = 0 }) {
  return expectSamples(registry, {
    [ACTIVE]: 0,
    http_server_errors_total: errors,
    http_server_timeouts_total: timeouts,
    http_server_aborts_total: aborts,
  });
}
