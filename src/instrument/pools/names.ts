import { threadId } from 'node:worker_threads';
import { MetricsError } from '../../base/errors.js';

const LONGEST_NAME = 256;

/** No two threads of a process ever have one id. */
const OWN_PREFIX = `pool-${threadId}-`;

/** On the global object, so that two copies of the package count together. */
const POOLS_NAMED = Symbol.for('shardmeter.poolsNamed');

/** `user:secret@host`, with or without a scheme, or `password=secret`. */
const CREDENTIALS = /:[^@]*@|(?:password\d?|passwd|pwd)\s*=/i;

/** The search is quadratic at worst. Longer strings are refused for their length. */
const LONGEST_SEARCH = 8192;

export function generatePoolName(): string {
  const counts = globalThis as { [POOLS_NAMED]?: number };
  counts[POOLS_NAMED] = (counts[POOLS_NAMED] ?? 0) + 1;
  return OWN_PREFIX + counts[POOLS_NAMED];
}

export function isGeneratedHere(poolName: string): boolean {
  return poolName.startsWith(OWN_PREFIX);
}

/** Comes before any check whose error would quote the value, and before it can become a tag. */
export function refuseCredentials(what: string, value: unknown): void {
  if (typeof value !== 'string' || !CREDENTIALS.test(value.slice(0, LONGEST_SEARCH))) return;
  throw new MetricsError(
    'SHARDMETER_INVALID_OPTION',
    `${what} looks like a connection string, which may hold a password`,
  );
}

export function checkPoolName(name: string): string {
  refuseCredentials('poolName', name);
  if (typeof name === 'string' && name !== '' && name.length <= LONGEST_NAME) {
    return name.toWellFormed();
  }

  const message = `poolName must be a string of 1 to ${LONGEST_NAME} characters`;
  throw new MetricsError('SHARDMETER_INVALID_OPTION', message);
}
