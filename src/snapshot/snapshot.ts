import { hasMethods } from '../base/checks.js';
import { invalidOption } from '../base/errors.js';
import type { Steps } from '../base/steps.js';
import { readCollected } from '../catalog/collectors/collector.js';
import { type Name, nameText, parseName } from '../names/metric-name.js';
import { decodeTags, encodeTags } from '../names/tags.js';
import { EVERYTHING, type Needs } from './capture.js';
import { deserialize } from './codec/deserialize.js';
import { serialize } from './codec/serialize.js';
import type { Columns, SnapshotData } from './columns.js';
import { applyFilter, type MetricFilter } from './filter.js';
import { interval } from './merge/interval.js';
import { union } from './merge/union.js';
import { type MetricValueJson, valueJson } from './value-json.js';
import { type MetricValue, valueAt } from './values.js';

const local = new WeakSet<SnapshotData>();

/** Two APIs of one process may both measure its runtime under one key. Adding those would count it twice. */
function withRuntimeOnce(all: readonly SnapshotData[]): SnapshotData[] {
  const lists = all.flatMap((data) =>
    local.has(data) ? data.columns.map((one) => one.seriesList) : [],
  );
  const standIns = new Set(lists.flatMap(({ key, definition }) => (definition.runtime ? key : [])));
  const stays = ({ seriesList: { key, definition } }: Columns): boolean =>
    definition.runtime === true || !standIns.has(key);

  return all.map((data) =>
    local.has(data) ? { ...data, columns: data.columns.filter(stays) } : data,
  );
}

function dataOf(snapshot: RegistrySnapshot): SnapshotData {
  const data = (snapshot as RegistrySnapshot | undefined)?.data;
  if (!data?.columns) {
    throw invalidOption('A snapshot', "what a registry's snapshot() returned", snapshot);
  }
  return data;
}

/**
 * The values of a registry at one moment, in order of name. It never changes.
 *
 * @example
 * for (const value of metrics.snapshot()) {
 *   if (value.kind === 'counter') console.log(String(value.name), value.count);
 * }
 */
export class RegistrySnapshot implements Iterable<MetricValue> {
  /** When it was taken, in milliseconds since the epoch, by the registry's clock. */
  readonly time: number;

  readonly #data: SnapshotData;

  /** @internal `isLocal` if it was taken from a registry of this process. */
  constructor(data: SnapshotData, isLocal = false) {
    if (isLocal) local.add(data);
    this.#data = data;
    this.time = data.time;
    Object.freeze(this);
  }

  /** The snapshot that `serialize()` gave these bytes for. Damaged or newer ones throw. */
  static deserialize(bytes: Uint8Array): RegistrySnapshot {
    return new RegistrySnapshot(deserialize(bytes));
  }

  /**
   * One snapshot from those of several processes. Counts, sums, rates and buckets add up, and
   * gauges combine by their `merge`. It throws if a key has different kinds or bounds.
   */
  static merge(snapshots: Iterable<RegistrySnapshot>): RegistrySnapshot {
    if (!(Symbol.iterator in Object(snapshots))) {
      throw invalidOption('What is merged', 'a list of snapshots', snapshots);
    }
    return new RegistrySnapshot(union(withRuntimeOnce(Array.from(snapshots, dataOf))));
  }

  /** @internal */
  get data(): SnapshotData {
    return this.#data;
  }

  /** @internal */
  get columns(): readonly Columns[] {
    return this.#data.columns;
  }

  getNames(): string[] {
    return this.columns.flatMap(({ seriesList: { key, tagKeys } }) =>
      tagKeys.map((tagKey) => nameText(key, decodeTags(tagKey))),
    );
  }

  /** One series, by a name that has all its tags, or by a string from `getNames()`. */
  get(name: Name): MetricValue | undefined {
    const text = typeof name === 'string' ? name : undefined;
    const { key, pairs } = text === undefined ? parseName(name) : { key: text, pairs: [] };
    const tagKey = encodeTags(pairs);

    for (const columns of this.columns) {
      const { seriesList } = columns;
      let row = seriesList.key === key ? seriesList.tagKeys.indexOf(tagKey) : -1;
      if (row < 0 && text?.includes(nameText(seriesList.key, []))) {
        row = seriesList.tagKeys.findIndex(
          (other) => nameText(seriesList.key, decodeTags(other)) === text,
        );
      }
      if (row >= 0) return valueAt(columns, row);
    }
    return undefined;
  }

  /** The part of this snapshot that a filter wants. */
  filter(filter: MetricFilter): RegistrySnapshot {
    return new RegistrySnapshot({ ...this.#data, columns: applyFilter(this.columns, filter) });
  }

  /**
   * The counts, rates and sketch quantiles of the time since an earlier snapshot of the same
   * registry. Gauges keep their later value, and sampled distributions are empty.
   */
  since(earlier: RegistrySnapshot): RegistrySnapshot {
    return new RegistrySnapshot(interval(this.#data, dataOf(earlier)));
  }

  /** Bytes that this and every later release can read. */
  serialize(): Buffer {
    return serialize(this.#data);
  }

  /** The time and every series, as plain data. */
  toJSON(): { time: number; series: MetricValueJson[] } {
    return { time: this.time, series: Array.from(this, valueJson) };
  }

  *[Symbol.iterator](): Iterator<MetricValue> {
    for (const columns of this.columns) {
      for (let row = 0; row < columns.seriesList.tagKeys.length; row++) yield valueAt(columns, row);
    }
  }

  /** @internal What `console.log` shows, which would otherwise be the time alone. */
  [Symbol.for('nodejs.util.inspect.custom')](): object {
    const values = new Map(Array.from(this, ({ name, ...value }) => [String(name), value]));
    return Object.assign(values, { time: this.time });
  }
}

/** Something that takes snapshots, such as a registry. */
export interface Snapshotter {
  snapshot(filter?: MetricFilter): RegistrySnapshot;

  /** @internal The same in steps, and perhaps without the columns that are not needed. */
  captureSteps?(needs: Needs, filter?: MetricFilter): Steps<RegistrySnapshot>;
}

/** What a format can render. */
export type SnapshotSource = Snapshotter | RegistrySnapshot;

export function* snapshotOf(
  source: SnapshotSource,
  needs = EVERYTHING,
  filter?: MetricFilter,
): Steps<RegistrySnapshot> {
  // By shape, since the source may come from another copy of the package.
  if (hasMethods(source, 'snapshot')) {
    const registry = source as Snapshotter;
    return registry.captureSteps
      ? yield* registry.captureSteps(needs, filter)
      : yield* readCollected(() => registry.snapshot(filter));
  }

  const snapshot = source as RegistrySnapshot | undefined;
  if (!snapshot?.columns) throw invalidOption('The source', 'a registry or a snapshot', source);
  return filter ? snapshot.filter(filter) : snapshot;
}
