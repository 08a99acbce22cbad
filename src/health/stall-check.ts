import { checkChoice, checkOptions } from '../base/checks.js';
import { delayMillis, type Duration } from '../base/units.js';
import { Result } from './result.js';
import { overdueBeats, readThreadStates, threadLabel } from './thread-states.js';

export interface StallCheckOptions {
  /** How long an event loop may stand still. 1 second by default. */
  readonly threshold?: Duration;
  /** `'main'` leaves out the workers, for a program whose workers compute for long. */
  readonly threads?: 'all' | 'main';
}

/** Options in a form that can travel to another thread. */
export interface StallSettings extends StallCheckOptions {
  readonly threshold: number;
  readonly threads: 'all' | 'main';
}

interface Stall {
  readonly threadId: number;
  readonly name: string;
  readonly stalledMillis: number;
}

/** In place of a name: a pool's worker that waits in `Atomics.wait`, whose silence means nothing. */
const EXCUSED = Symbol('excused');

/** What the inspector has told of silent workers, so that it need not be asked at each run. */
const known = new Map<number, string | typeof EXCUSED>([[0, 'main']]);

async function lookInto(strangers: Stall[]): Promise<Stall[]> {
  if (strangers.length === 0) return [];

  const ids = strangers.map(({ threadId }) => threadId);
  const states = await readThreadStates((id) => ids.includes(id)).catch(() => undefined);
  if (!states) return strangers;

  return states.map(({ threadId, name, pooled, state, stack, stalledMillis = 0 }) => {
    if (pooled && state === 'idle' && stack.length > 0) known.set(threadId, EXCUSED);
    if (!pooled && state !== 'unresponsive') known.set(threadId, name);
    return { threadId, name, stalledMillis };
  });
}

async function findStalls({ threshold, threads }: StallSettings): Promise<Stall[]> {
  const overdue = overdueBeats();
  for (const threadId of known.keys()) {
    if (threadId !== 0 && !overdue.has(threadId)) known.delete(threadId);
  }

  const named: Stall[] = [];
  const strangers: Stall[] = [];
  for (const [threadId, stalledMillis] of overdue) {
    const name = known.get(threadId);
    const watched = name !== EXCUSED && (threads === 'all' || threadId === 0);
    if (!watched || stalledMillis < threshold) continue;

    (name === undefined ? strangers : named).push({ threadId, name: name ?? '', stalledMillis });
  }

  return [...named, ...(await lookInto(strangers))]
    .filter(({ stalledMillis }) => stalledMillis >= threshold)
    .sort((a, b) => a.threadId - b.threadId);
}

/**
 * Fails while the event loop of any thread stands still, and says which and for how long. It sees
 * the threads that have imported the package.
 *
 * @example
 * healthChecks.register('stalls', new StallCheck({ threshold: '2s' }));
 */
export class StallCheck {
  /** @internal From these the admin server's thread makes a check of its own. */
  readonly stallSettings: StallSettings;

  constructor(options: StallCheckOptions = {}) {
    checkOptions('a stall check', options, ['threshold', 'threads']);
    this.stallSettings = {
      threshold: delayMillis('threshold', options.threshold ?? '1s'),
      threads: checkChoice('threads', options.threads ?? 'all', ['all', 'main']),
    };
  }

  async check(): Promise<Result> {
    const stalled = await findStalls(this.stallSettings);
    if (stalled.length === 0) return Result.healthy();

    const list = stalled.map(
      ({ threadId, name, stalledMillis }) =>
        `${threadLabel(threadId, name)} for ${stalledMillis} ms`,
    );
    return Result.unhealthy(`Event loop stalled: ${list.join(', ')}`, { stalled });
  }
}
