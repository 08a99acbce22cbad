import { resolve } from 'node:path';
import { checkOptions, checkText, hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import { type Duration, durationNanos, NANOS_PER_MILLI, nanosIn } from '../base/units.js';
import { LONGEST_KEY } from '../names/metric-name.js';
import { metrics } from '../registry/registry.js';
import type { Snapshotter } from '../snapshot/snapshot.js';
import { defaultGroupParent } from './group-directories.js';
import { defaultClusterParent } from './primary.js';

export interface ClusterOptions {
  /** Joins all processes of this user on this host that give the same one, whoever started them. */
  readonly group?: string;
  /** What this process contributes. The default registry if there is none. */
  readonly registry?: Snapshotter;
  /** How often it publishes on its own, and so what a kill can lose. One second by default. */
  readonly period?: Duration;
  /** How long a scrape waits for the others' new figures. 250 ms by default. */
  readonly timeout?: Duration;
  /** The keys of counters that leave with their process. By default, those seen to fall. */
  readonly inFlight?: readonly string[];
  /** Tells apart the views of several registries. Letters, digits, `_` and `-`. */
  readonly name?: string;
  /** Where the cluster makes a directory of its own. It must be the same in every process. */
  readonly directory?: string;
}

export interface Settings {
  readonly group: string | undefined;
  readonly registry: Snapshotter;
  readonly periodNanos: number;
  readonly timeoutNanos: number;
  readonly inFlight: ReadonlySet<string> | undefined;
  readonly name: string;
  readonly directory: string;
}

export const LONGEST_WAIT_NANOS = 5 * nanosIn('minutes');

const OPTIONS = ['group', 'registry', 'period', 'timeout', 'inFlight', 'name', 'directory'];
const LONGEST_GROUP = 256;
const NAME = /^[\w-]{1,64}$/;

function checkWait(what: string, duration: Duration): number {
  const nanos = durationNanos(what, duration);
  if (nanos >= NANOS_PER_MILLI && nanos <= LONGEST_WAIT_NANOS) return nanos;
  throw invalidOption(what, 'from 1 ms to 5 minutes', duration);
}

function checkKeys(keys: readonly string[]): Set<string> {
  if (!Array.isArray(keys)) throw invalidOption('inFlight', 'a list of keys', keys);
  return new Set(keys.map((key: string) => checkText('Each of inFlight', key, LONGEST_KEY)));
}

export function readOptions(options: ClusterOptions): Settings {
  checkOptions('joinCluster', options, OPTIONS);
  const { registry = metrics, period = '1s', timeout = '250ms', inFlight } = options;
  const { group, name = 'default' } = options;
  const { directory = group === undefined ? defaultClusterParent() : defaultGroupParent() } =
    options;

  if (group !== undefined && checkText('group', group, LONGEST_GROUP) === '') {
    throw invalidOption('group', 'a string that is not empty', group);
  }
  if (!hasMethods(registry, 'snapshot') || hasMethods(registry, 'leave')) {
    throw invalidOption('registry', 'a registry of this process', registry);
  }
  if (typeof name !== 'string' || !NAME.test(name)) {
    throw invalidOption('name', '1 to 64 letters, digits, _ and -', name);
  }
  if (typeof directory !== 'string' || directory === '' || directory.includes('\0')) {
    throw invalidOption('directory', 'a path', directory);
  }

  return {
    group,
    registry,
    periodNanos: checkWait('period', period),
    timeoutNanos: checkWait('timeout', timeout),
    inFlight: inFlight === undefined ? undefined : checkKeys(inFlight),
    name,
    directory: resolve(directory),
  };
}
