import type { MetricName } from '../../names/metric-name.js';
import { compareText } from '../../names/tags.js';
import type { MetricValue } from '../../snapshot/values.js';
import { headlineOf } from './rows.js';
import type { Pool } from './wire.js';

const MOST_POOLS = 50;

/** A scope or a child registry may put a prefix before the key. */
const POOL_KEY = /^(.*\.)?pool\.connections(\.\w+)?$/s;

type Field = Exclude<keyof Pool, 'name'>;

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

/** Pools of one name are told apart by their prefix and their other tags. */
function placeOf({ key, tags }: MetricName): { name: string; field: Field } | undefined {
  const match = Object.hasOwn(tags, 'pool') && POOL_KEY.exec(key);
  const field = match && FIELDS.get(match[2] ?? '');
  if (!match || !field) return undefined;

  const { pool, ...others } = tags;
  const context = Object.entries(others).map(([name, value]) => ` ${name}=${value}`);
  return { name: `${match[1] ?? ''}${pool!}${context.join('')}`, field };
}

/** Gathers the series of each connection pool: first their names, then their values. */
export class PoolTable {
  readonly #seen = new Set<string>();
  readonly #shown = new Map<string, Pool>();

  /** Also of the pools that are beyond the table's limit. */
  get count(): number {
    return this.#seen.size;
  }

  get pools(): Pool[] {
    return [...this.#shown.values()].sort((a, b) => compareText(a.name, b.name));
  }

  /** Says whether the series is to be read. */
  offer(series: MetricName): boolean {
    const name = placeOf(series)?.name;
    if (name === undefined) return false;

    this.#seen.add(name);
    if (this.#seen.size <= MOST_POOLS) this.#shown.set(name, { name });
    return this.#shown.has(name);
  }

  take(value: MetricValue): void {
    const place = placeOf(value.name);
    const pool = place && this.#shown.get(place.name);
    if (pool) this.#shown.set(pool.name, { ...pool, [place.field]: headlineOf(value) });
  }
}
