import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import { compareText, decodeTags, type TagPairs } from '../../names/tags.js';
import type { MetricValue } from '../../snapshot/values.js';
import { headlineOf } from './rows.js';
import type { Pool, PoolCheck } from './wire.js';

const MOST_POOLS = 50;

/** A scope or a child registry may put a prefix before the key. */
const POOL_KEY = /^(.*\.)?pool\.connections(\.\w+)?$/s;

type Field = Exclude<keyof Pool, 'name' | 'failing' | 'error'>;

interface Place {
  /** Pools of one `poolName` are told apart by their prefix and their other tags. */
  readonly name: string;
  readonly poolName: string;
  readonly field: Field;
}

/** The worst first. */
const CHECKS: readonly PoolCheck[] = ['connectivity', 'saturation', 'wait'];

const FIELDS = new Map<string, Field>([
  ['', 'total'],
  ['.active', 'active'],
  ['.idle', 'idle'],
  ['.pending', 'pending'],
  ['.max', 'max'],
  ['.timeout', 'timeouts'],
  ['.acquire', 'acquireP99'],
  ['.usage', 'usageP99'],
]);

function placeOf(key: string, pairs: TagPairs): Place | undefined {
  const [match, prefix = '', suffix = ''] = POOL_KEY.exec(key) ?? [];
  const field = match && FIELDS.get(suffix);
  const poolName = pairs.find(([name]) => name === 'pool')?.[1];
  if (!field || poolName === undefined) return undefined;

  const context = pairs.map(([name, value]) => (name === 'pool' ? '' : ` ${name}=${value}`));
  return { name: prefix + poolName + context.join(''), poolName, field };
}

/** Gathers the series of each connection pool: first their names, then their values. */
export class PoolTable {
  readonly #seen = new Set<string>();
  readonly #shown = new Map<string, Pool>();
  readonly #failingChecks: ReadonlySet<string>;

  constructor(failingChecks: ReadonlySet<string>) {
    this.#failingChecks = failingChecks;
  }

  /** Also of the pools that are beyond the table's limit. */
  get count(): number {
    return this.#seen.size;
  }

  get pools(): Pool[] {
    return [...this.#shown.values()].sort((a, b) => compareText(a.name, b.name));
  }

  /** Gives the rows of a family that are to be read. */
  *offer(list: SeriesList): Steps<number[]> {
    const rows: number[] = [];
    if (!POOL_KEY.test(list.key)) return rows;

    for (const [row, tagKey] of list.tagKeys.entries()) {
      const place = placeOf(list.key, decodeTags(tagKey));
      if (place && this.#admit(place)) rows.push(row);
      if (stepDone()) yield;
    }
    return rows;
  }

  take(value: MetricValue): void {
    const place = placeOf(value.name.key, value.name.pairs);
    const pool = place && this.#shown.get(place.name);
    if (!pool) return;

    const error = pool.error ?? (value.kind === 'gauge' ? value.error : undefined);
    this.#shown.set(pool.name, { ...pool, error, [place.field]: headlineOf(value) });
  }

  #admit({ name, poolName }: Place): boolean {
    if (!this.#seen.has(name) && this.#seen.add(name).size <= MOST_POOLS) {
      const failing = CHECKS.find((check) => this.#failingChecks.has(`pool.${poolName}.${check}`));
      this.#shown.set(name, { name, failing });
    }
    return this.#shown.has(name);
  }
}
