import { MetricsError, quote } from '../../base/errors.js';
import { NANOS_PER_MILLI } from '../../base/units.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { withTagTypes } from './tag-types.js';

export const DEFAULT_MAX_SERIES = 10_000;

/** These decide the cells' layout or how they are read, so the first call fixes them, even by leaving them out. */
const SETTLED = [
  'monotonic',
  'merge',
  'operation',
  'reservoir',
  'buckets',
  'extremes',
  'idleNanos',
  'classicOnly',
  'lifetime',
  'open',
  'processMerge',
  'scope',
  'details',
  'exportName',
] as const;

/** A later call may supply these if no earlier one did. */
const OPEN = ['description', 'unit', 'tagNames', 'maxSeries', 'percentiles'] as const;

type Option = (typeof SETTLED)[number] | (typeof OPEN)[number];

function effective(definition: MetricDefinition, option: Option): unknown {
  if (option === 'monotonic') return definition.monotonic ?? false;
  if (option === 'merge') return definition.merge ?? 'last';
  if (option === 'maxSeries' && definition.tagNames) {
    return definition.maxSeries ?? DEFAULT_MAX_SERIES;
  }
  return definition[option];
}

function describeOption(definition: MetricDefinition, option: Option): string {
  const value = effective(definition, option);
  const name = option === 'idleNanos' ? 'expireAfter' : option;

  if (value === undefined) return `no ${name}`;
  if (option === 'idleNanos') return `${name} ${(value as number) / NANOS_PER_MILLI}ms`;
  return `${name} ${JSON.stringify(value)}`;
}

/** Series under one key are shown and added up as one family only if they agree in this. */
export function familyId(
  key: string,
  { kind, monotonic, operation, buckets }: MetricDefinition,
): string {
  return `${kind} ${monotonic ?? false} ${operation} ${buckets?.join()} ${key}`;
}

export function conflict(message: string): MetricsError {
  return new MetricsError('SHARDMETER_CONFLICT', message);
}

/**
 * The definition that serves both an earlier call and this one: `existing` itself if it needs no
 * change. Throws if there is none.
 */
export function reconcile(
  key: string,
  existing: MetricDefinition,
  requested: MetricDefinition,
): MetricDefinition {
  if (existing.kind !== requested.kind) {
    throw conflict(
      `${quote(key)} is already a ${existing.kind}, so it cannot be a ${requested.kind}`,
    );
  }

  let reconciled = existing;
  for (const option of [...SETTLED, ...OPEN]) {
    const requestedValue = requested[option];
    if (requestedValue === undefined) continue;

    const current = effective(existing, option);
    if (current === undefined && (OPEN as readonly Option[]).includes(option)) {
      reconciled = { ...reconciled, [option]: requestedValue };
    } else if (JSON.stringify(current) !== JSON.stringify(requestedValue)) {
      throw conflict(
        `The ${existing.kind} ${quote(key)} already has ${describeOption(existing, option)}, ` +
          `so it cannot have ${describeOption(requested, option)}`,
      );
    }
  }

  const tagTypes = withTagTypes(existing.tagTypes, requested.tagTypes);
  return tagTypes === existing.tagTypes ? reconciled : { ...reconciled, tagTypes };
}
