// The only options of a pool that may change while it runs.

import { invalidOption, MetricsError } from '../../base/errors.js';
import { delayMillis, type Duration } from '../../base/units.js';
import { exposeControl } from '../../controls/controls.js';
import type { Undo } from '../instrumentation.js';
import { refuseCredentials } from './names.js';

export interface ThresholdOptions {
  /** Reports a connection that is held for this long. 0, the default, is off. */
  readonly leakDetectionThreshold?: Duration;
  /** Adds a check that the 99th percentile of waits is at most this. 0, the default, is off. */
  readonly expected99thPercentile?: Duration;
  /** The pool is saturated above this share of its connections in use. 0.9 by default. */
  readonly activeThreshold?: number;
  /** The pool is saturated above this 95th percentile of waits. 100 ms by default; 0 is off. */
  readonly acquireThreshold?: Duration;
}

type ThresholdName = keyof ThresholdOptions;

/** Whether the options are given without which a threshold would do nothing. */
type Prerequisites = Record<'healthCheckRegistry' | 'saturationCheck', boolean>;

interface Scale {
  /** Follows the number when it is shown. */
  readonly suffix: string;
  readonly hint: string;
  parse(what: string, value: Duration): number;
}

const MILLISECONDS: Scale = {
  suffix: 'ms',
  hint: 'a duration such as 500ms or 30s, or 0 for off',
  parse: (what, value) =>
    value === 0 || (typeof value === 'string' && /^0(?:ms|s)?$/.test(value.trim()))
      ? 0
      : delayMillis(what, value),
};

const SHARE: Scale = {
  suffix: '',
  hint: 'a number above 0 and at most 1',
  parse(what, value) {
    const share = typeof value === 'string' ? Number(value) : value;
    if (typeof share === 'number' && share > 0 && share <= 1) return share;
    throw invalidOption(what, SHARE.hint, value);
  },
};

interface Rule {
  readonly initial: number;
  readonly scale: Scale;
  readonly meaning: string;
  readonly needs?: keyof Prerequisites;
}

const RULES: Record<ThresholdName, Rule> = {
  leakDetectionThreshold: {
    initial: 0,
    scale: MILLISECONDS,
    meaning: 'How long a connection may be held before it is reported',
  },
  expected99thPercentile: {
    initial: 0,
    scale: MILLISECONDS,
    meaning: 'The highest healthy 99th percentile of waits',
    needs: 'healthCheckRegistry',
  },
  activeThreshold: {
    initial: 0.9,
    scale: SHARE,
    meaning: 'The share of connections in use above which the pool is saturated',
    needs: 'saturationCheck',
  },
  acquireThreshold: {
    initial: 100,
    scale: MILLISECONDS,
    meaning: 'The 95th percentile of waits above which the pool is saturated',
    needs: 'saturationCheck',
  },
};

export const THRESHOLD_NAMES = Object.keys(RULES) as ThresholdName[];

export class Thresholds {
  /** Told of a value before it takes effect. If it throws, nothing changes. */
  beforeChange: ((name: ThresholdName, value: number) => void) | undefined;

  readonly #values = new Map<ThresholdName, number>();
  readonly #prerequisites: Prerequisites;

  constructor(options: ThresholdOptions, prerequisites: Prerequisites) {
    this.#prerequisites = prerequisites;
    for (const name of THRESHOLD_NAMES) {
      const value = options[name];
      if (value !== undefined) this.set(name, value);
    }
  }

  /** A duration is in milliseconds. */
  get(name: ThresholdName): number {
    return this.#values.get(name) ?? RULES[name].initial;
  }

  set(name: ThresholdName, given: Duration): void {
    const { scale, needs } = RULES[name];
    refuseCredentials(name, given);

    const value = scale.parse(name, given);
    if (value !== 0 && !this.#applies(name)) {
      throw new MetricsError('SHARDMETER_INVALID_OPTION', `${name} needs ${needs}`);
    }

    this.beforeChange?.(name, value);
    this.#values.set(name, value);
  }

  /** Offers to an operator those that have an effect on this pool. */
  expose(poolName: string, undos: Undo[]): void {
    for (const name of THRESHOLD_NAMES.filter((name) => this.#applies(name))) {
      const { scale, meaning } = RULES[name];
      undos.push(
        exposeControl({
          name: `pool.${poolName}.${name}`,
          description: `${meaning}: ${scale.hint}`,
          read: () => this.get(name) + scale.suffix,
          write: (text) => this.set(name, text),
        }),
      );
    }
  }

  #applies(name: ThresholdName): boolean {
    const { needs } = RULES[name];
    return needs === undefined || this.#prerequisites[needs];
  }
}
