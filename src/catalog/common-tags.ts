// Giving a registry more common tags while it is in use.

import { quote } from '../base/errors.js';
import { runAtOnce } from '../base/steps.js';
import { checkLimits, decodeTags, overlay, type TagPairs } from '../names/tags.js';
import { conflict } from './definitions/reconcile.js';
import type { Keys } from './series/keys.js';

/**
 * The registry's tags with those added. A series is filed without the tags that its registry gives
 * it anyway, so a tag that a metric has already cannot become the registry's.
 */
export function extendTags(current: TagPairs, added: TagPairs, keys: Keys): TagPairs {
  const values = new Map(current);

  for (const [name, value] of added) {
    if (values.get(name) === value) continue;
    if (values.has(name)) {
      throw conflict(
        `The registry's tag ${quote(name)} is already ${quote(values.get(name))}, ` +
          `so it cannot be ${quote(value)}`,
      );
    }

    const holder = keyWithTag(keys, name, value);
    if (holder !== undefined) {
      throw conflict(
        `The registry cannot get the tag ${quote(name)} now, since ${quote(holder)} has it already`,
      );
    }
  }
  return checkLimits(overlay(current, added));
}

function keyWithTag(keys: Keys, name: string, value: string): string | undefined {
  const hasTag = (tagKey: string): boolean =>
    decodeTags(tagKey).some((pair) => pair[0] === name && pair[1] === value);

  return runAtOnce(keys.families.list()).find((family) => {
    const { definition, tagKeys } = runAtOnce(family.rows()).seriesList;
    return definition.tagNames?.includes(name) || tagKeys.some(hasTag);
  })?.key;
}
