import { typedTags } from '../../catalog/definitions/tag-types.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { detailsOf } from './details.js';

export type AttributePairs = readonly (readonly [name: string, value: unknown])[];

/** A series' tags, with the types that they were recorded with. */
export function attributesOf(definition: MetricDefinition, tagKey: string): AttributePairs {
  const pairs = typedTags(definition, tagKey);
  return detailsOf(definition).emptyIsAbsent ? pairs.filter(([, value]) => value !== '') : pairs;
}

/** The attribute that holds a quantile gives way to a tag of its name. */
export function withQuantile(pairs: AttributePairs, quantile: number): AttributePairs {
  let name = 'quantile';
  while (pairs.some(([other]) => other === name)) name += '_';
  return [...pairs, [name, `${quantile}`]];
}
