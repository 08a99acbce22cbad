// Two libraries may each have a metric of one name. The first gets that name as its key, and any
// other the name with a mark, which is the same in every thread and process.

import { fingerprint } from '../../base/fingerprint.js';
import type { MetricDefinition } from '../../engine/definition.js';

const MARK = /@[\da-f]{8}$/;

export function plainKey(key: string): string {
  return key.replace(MARK, '');
}

/** Two definitions give the same one only if they are of the same metric. */
export function scopedKey(key: string, { kind, unit, scope, details }: MetricDefinition): string {
  const identity = [kind, unit, scope?.name, scope?.version, scope?.schemaUrl, details];
  return `${plainKey(key)}@${fingerprint(JSON.stringify(identity))}`;
}
