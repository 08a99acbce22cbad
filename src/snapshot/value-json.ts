// A series of a snapshot as plain data, which comes back the same from `JSON.parse`.

import { type DistributionJson, Snapshot } from '../metrics/snapshots/snapshot.js';
import type { MetricValue } from './values.js';

/** JSON has no infinity, so the last bound is spelt as Prometheus spells it. */
interface BucketJson {
  readonly bound: number | '+Inf';
  readonly count: number;
}

interface NameJson {
  /** With its tags, as `getNames()` gives it. */
  readonly name: string;
  readonly key: string;
  readonly tags: Readonly<Record<string, string>>;
}

type Plain<Value> = Value extends { readonly distribution: Snapshot }
  ? Omit<Value, 'name' | 'distribution' | 'buckets'> & {
      readonly distribution: DistributionJson;
      readonly buckets?: readonly BucketJson[];
    }
  : Omit<Value, 'name'>;

export type MetricValueJson = NameJson & Plain<MetricValue>;

function plainParts(value: MetricValue): object {
  if (!('distribution' in value)) return {};

  return {
    // A reservoir of the user's own may give a snapshot that lacks the method.
    distribution: Snapshot.prototype.toJSON.call(value.distribution),
    buckets: value.buckets?.map(({ bound, count }) => ({
      bound: bound === Infinity ? '+Inf' : bound,
      count,
    })),
  };
}

export function valueJson(value: MetricValue): MetricValueJson {
  const { name, ...rest } = value;
  const all = { name: String(name), key: name.key, tags: { ...name.tags }, ...rest };

  const members = Object.entries({ ...all, ...plainParts(value) });
  return Object.fromEntries(
    members.filter(([, one]) => one !== undefined),
  ) as unknown as MetricValueJson;
}
