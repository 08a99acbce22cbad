import type { ProfileKind } from '../../admin/profile/call-tree.js';
import { invalidOption } from '../../base/errors.js';

export const PROFILE_OPTIONS = {
  seconds: { type: 'string' },
  heap: { type: 'boolean' },
  thread: { type: 'string' },
  out: { type: 'string' },
} as const;

export interface ProfileOptions {
  readonly kind: ProfileKind;
  readonly seconds: number;
  readonly threadId: number;
  readonly out: string | undefined;
}

/** As the route's. */
const LONGEST_SECONDS = 60;

export function readProfileOptions(given: {
  seconds?: string;
  heap?: boolean;
  thread?: string;
  out?: string;
}): ProfileOptions {
  const { seconds: typed = '10', thread = '0', out } = given;

  const seconds = /^\d+(\.\d{1,3})?s?$/.test(typed) ? parseFloat(typed) : NaN;
  if (!(seconds > 0 && seconds <= LONGEST_SECONDS)) {
    throw invalidOption('--seconds', `above 0 and at most ${LONGEST_SECONDS}`, typed);
  }
  if (!/^\d{1,9}$/.test(thread)) {
    throw invalidOption('--thread', "a worker's number from shardmeter threads, or 0", thread);
  }
  if (out === '') throw invalidOption('--out', 'a path', out);

  return { kind: given.heap ? 'heap' : 'cpu', seconds, threadId: Number(thread), out };
}
