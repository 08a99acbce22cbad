// A series list whose tag keys lie in blocks. A Prometheus scrape reads those, so a process that is
// only scraped never has a string for each series.

import { runAtOnce, stepDone, type Steps } from '../../base/steps.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { type Block, BlockReader, rowsIn } from '../../names/packed/blocks.js';
import { ByteStrings } from '../../names/packed/byte-strings.js';
import { editBlocks } from '../../names/packed/edits.js';
import { FamilyCache } from './series-cache.js';
import { matchRows, type SeriesList } from './series-list.js';

const unpacked = new WeakMap<Block, readonly string[]>();
const reader = new BlockReader();

export function tagKeysIn(block: Block): string[] {
  reader.open([block]);
  return Array.from({ length: block.rows }, (_, row) => {
    reader.seek(row);
    return reader.text();
  });
}

function unpack(blocks: readonly Block[]): string[] {
  const tagKeys: string[] = [];
  for (const block of blocks) {
    if (!unpacked.has(block)) unpacked.set(block, tagKeysIn(block));
    tagKeys.push(...unpacked.get(block)!);
  }
  return tagKeys;
}

export class PackedList implements SeriesList {
  static readonly #TAG_KEYS: PropertyDescriptor = {
    enumerable: true,
    get(this: PackedList): readonly string[] {
      return (this.#tagKeys ??= unpack(this.#blocks));
    },
  };

  readonly key: string;
  readonly definition: MetricDefinition;
  /** Unpacked on first use. It is the object's own property, so that a spread copies it. */
  declare readonly tagKeys: readonly string[];

  readonly #blocks: readonly Block[];
  #tagKeys: readonly string[] | undefined;

  constructor(key: string, definition: MetricDefinition, blocks: readonly Block[]) {
    this.key = key;
    this.definition = definition;
    this.#blocks = blocks;
    Object.defineProperty(this, 'tagKeys', PackedList.#TAG_KEYS);
  }

  get blocks(): readonly Block[] {
    return this.#blocks;
  }

  get isUnpacked(): boolean {
    return this.#tagKeys !== undefined;
  }
}

export function sizeOf(list: SeriesList): number {
  return list instanceof PackedList ? rowsIn(list.blocks) : list.tagKeys.length;
}

/** The list of some rows, which are in rising order. */
export function selectSeries(list: SeriesList, rows: readonly number[]): SeriesList {
  const { key, definition } = list;
  if (list instanceof PackedList && !list.isUnpacked) {
    const steps = editBlocks(list.blocks, Int32Array.from(rows), new ByteStrings());
    return new PackedList(key, definition, runAtOnce(steps));
  }

  const { tagKeys } = list;
  return { key, definition, tagKeys: rows.map((row) => tagKeys[row]!) };
}

const lastPacked = new FamilyCache<{ tagKeys: readonly string[]; blocks: readonly Block[] }>();

/** The blocks of any list. Those that a family's last list had too are the same objects. */
export function* blocksOf(list: SeriesList): Steps<readonly Block[]> {
  if (list instanceof PackedList) return list.blocks;

  const { tagKeys } = list;
  const last = lastPacked.get(list) ?? { tagKeys: [], blocks: [] };
  if (last.tagKeys === tagKeys) return last.blocks;

  const origins = matchRows(last.tagKeys, tagKeys);
  const added = new ByteStrings(tagKeys.length - last.tagKeys.length);
  for (let row = origins.indexOf(-1); row >= 0; row = origins.indexOf(-1, row + 1)) {
    origins[row] = ~added.count;
    added.addString(tagKeys[row]!);
    if (stepDone()) yield;
  }

  const blocks = yield* editBlocks(last.blocks, origins, added);
  return lastPacked.set(list, { tagKeys, blocks }).blocks;
}
