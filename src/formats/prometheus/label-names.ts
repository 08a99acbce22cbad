// From tags to labels, such that series which differ still differ.

import { stepDone, type Steps } from '../../base/steps.js';
import { tagKeysIn } from '../../catalog/series/packed-list.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { type Block, rowsIn } from '../../names/packed/blocks.js';
import { decodeTags, type TagPairs } from '../../names/tags.js';
import { distinctNames } from '../distinct-names.js';

/** Prometheus takes a label with an empty value for no label. */
const EMPTY_VALUE = '(empty)';

/** A histogram or summary has these labels of its own. */
export const RESERVED_LABELS: readonly string[] = ['le', 'quantile'];

function cleanLabelName(name: string): string {
  // A name may not begin with a digit, and two underscores begin Prometheus' own.
  return name.replace(/\W/gu, '_').replace(/^\d/, '_$&').replace(/^__+/, '_');
}

function labelNames(tagNames: string[], reserved: readonly string[] = []): Map<string, string> {
  const candidates = tagNames.map((original) => {
    const cleaned = cleanLabelName(original);
    const spell = (mark: string) => [cleanLabelName(cleaned + mark)] as const;
    return { original, intact: cleaned === original, spell };
  });

  const names = distinctNames(candidates, new Set(reserved));
  return new Map(tagNames.map((tagName, index) => [tagName, names[index]!]));
}

/** For tags that stand alone, as an exemplar's do. */
export function labelsOf(pairs: TagPairs): TagPairs {
  if (pairs.every(([name]) => /^(?!\d|__)\w+$/.test(name))) return pairs;

  const names = labelNames(pairs.map(([name]) => name));
  return pairs.map(([name, value]) => [names.get(name)!, value]);
}

/** How one family's tags become labels, where that depends on its other series. */
export interface LabelMapping {
  /** The same for two mappings just if they do the same. */
  readonly id: string;
  labelOf(tag: TagPairs[number]): TagPairs[number];
}

/** For each tag name, how many of a block's series have it. */
const tagCounts = new WeakMap<Block, Map<string, number>>();

function countTags(block: Block): Map<string, number> {
  const counts = new Map<string, number>();
  for (const [name] of tagKeysIn(block).flatMap(decodeTags)) {
    counts.set(name, (counts.get(name) ?? 0) + 1);
  }
  return counts;
}

export function* labelMappingOf(
  blocks: readonly Block[],
  { kind, buckets, verbatim }: MetricDefinition,
): Steps<LabelMapping> {
  const rowsWithTag = new Map<string, number>();
  for (const block of blocks) {
    if (!tagCounts.has(block)) {
      tagCounts.set(block, countTags(block));
      if (stepDone(block.rows)) yield;
    }
    for (const [name, count] of tagCounts.get(block)!) {
      rowsWithTag.set(name, (rowsWithTag.get(name) ?? 0) + count);
    }
  }

  const tagNames = [...rowsWithTag.keys()].sort();
  const isDistribution = kind === 'histogram' || kind === 'timer';
  const names = labelNames(tagNames, isDistribution ? RESERVED_LABELS : []);

  const ownLabel = isDistribution && (buckets ? 'le' : 'quantile');
  for (const name of verbatim ? tagNames : []) {
    if (name !== ownLabel && /^(?!\d)\w+$/.test(name)) names.set(name, name);
  }

  const rows = rowsIn(blocks);
  const optional = new Set(tagNames.filter((name) => !verbatim && rowsWithTag.get(name) !== rows));

  return {
    id: JSON.stringify([...names, ...optional]),
    labelOf: ([name, value]) => [
      names.get(name)!,
      value === '' && optional.has(name) ? EMPTY_VALUE : value,
    ],
  };
}
