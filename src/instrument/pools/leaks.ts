import { describeError, quote, warn } from '../../base/errors.js';
import { afterProgramTime, programMillis } from '../../base/time.js';
import { userListener } from '../user-callbacks.js';
import type { Thresholds } from './thresholds.js';

/** A connection that has been held too long. It has nothing of the connection, which has secrets. */
export interface LeakReport {
  readonly poolName: string;
  /** False when the threshold passes. True in a second report, if the connection comes back. */
  readonly returned: boolean;
  readonly heldMillis: number;
  /** The frames of the call that borrowed it, one a line. */
  readonly stack: string;
}

export type LeakListener = (report: LeakReport) => unknown;

/** The hook that a pool's method calls first. */
export type Entry = (...args: never[]) => unknown;

/** V8 makes the text when it is first read, which for most loans is never. */
interface CallSite {
  readonly stack?: unknown;
}

export interface LeakWatch {
  returned(): void;
  cancel(): void;
}

export function warnOfLeak({ poolName, returned, heldMillis, stack }: LeakReport): void {
  const subject = `A connection of the pool ${quote(poolName)}`;
  const held = `${Math.round(heldMillis)} ms`;
  const [code, news] = returned
    ? (['SHARDMETER_POOL_LEAK_RETURNED', `that seemed leaked came back after ${held}`] as const)
    : (['SHARDMETER_POOL_LEAK', `has been held for ${held}, and may have leaked`] as const);

  warn(code, `${subject} ${news}. It was borrowed\n${stack}`);
}

/** Without the heading, and the frame of the method that stands in for the pool's. */
function framesOf(site: CallSite): string {
  return describeError(site.stack).split('\n').slice(2).join('\n');
}

interface LeakSettings {
  readonly poolName: string;
  readonly thresholds: Thresholds;
  readonly onLeak: LeakListener;
}

/** It goes by real time, whatever the registry's clock, and costs nothing while it is off. */
export class LeakDetector {
  readonly #settings: LeakSettings;
  readonly #report: (site: CallSite, facts: Omit<LeakReport, 'stack'>) => void;

  constructor(settings: LeakSettings) {
    this.#settings = settings;

    // Reading a stack runs `Error.prepareStackTrace`, which is the user's code too.
    const { poolName, onLeak } = settings;
    this.#report = userListener(`onLeak of the pool ${quote(poolName)}`, (site, facts) =>
      onLeak({ ...facts, stack: framesOf(site) }),
    );
  }

  /** Who called `entry`. By the time that a connection is lent, that stack has gone. */
  callerOf(entry: Entry): CallSite | undefined {
    if (this.#thresholdMillis === 0) return undefined;

    const site = {};
    Error.captureStackTrace(site, entry);
    return site;
  }

  watch(site: CallSite | undefined): LeakWatch | undefined {
    if (!site || this.#thresholdMillis === 0) return undefined;

    const { poolName } = this.#settings;
    const lentAt = programMillis();
    let reported = false;

    const report = (returned: boolean): void => {
      const heldMillis = programMillis() - lentAt;
      reported = true;
      this.#report(site, { poolName, returned, heldMillis });
    };

    const cancel = afterProgramTime(this.#thresholdMillis, () => report(false));
    return { returned: () => (reported ? report(true) : cancel()), cancel };
  }

  get #thresholdMillis(): number {
    return this.#settings.thresholds.get('leakDetectionThreshold');
  }
}
