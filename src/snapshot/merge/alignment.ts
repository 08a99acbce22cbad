// Lines up the parts of one family: which series they have between them, and where each part's rows
// lie in that list. The last alignment is the start of the next, so a change costs what changed.

import { isDeepStrictEqual } from 'node:util';
import { stepDone, type Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/series/series-list.js';

type TagKeys = readonly string[];

export interface Alignment {
  /** Every series once. It is the same object as in the last alignment if they are the same. */
  readonly seriesList: SeriesList;
  /** By a part's tag keys, the row of each in `seriesList`. */
  readonly rowsOf: ReadonlyMap<TagKeys, Int32Array>;
}

/** By family id. */
export type Alignments = Map<string, Alignment>;

/** The row of a tag key in a rising list, or else the row that it would take. */
export function firstRowFrom(tagKeys: TagKeys, tagKey: string): number {
  let [low, high] = [0, tagKeys.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (tagKeys[middle]! < tagKey) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Finds a part's rows among the known ones. New series go into `added`, with rows after those. */
function* locate(part: TagKeys, known: TagKeys, added: Map<string, number>): Steps<Int32Array> {
  const rows = new Int32Array(part.length);
  let next = 0;

  for (let at = 0; at < part.length; at++) {
    const tagKey = part[at]!;
    if (known[next] !== tagKey) next = firstRowFrom(known, tagKey);

    if (known[next] === tagKey) rows[at] = next++;
    else if (added.has(tagKey)) rows[at] = added.get(tagKey)!;
    else added.set(tagKey, (rows[at] = known.length + added.size));
    if (stepDone()) yield;
  }
  return rows;
}

/** The known series that are still used and the added ones, in order, and the new row of each old one. */
function mergeIn(
  known: TagKeys,
  isUsed: Uint8Array,
  added: ReadonlyMap<string, number>,
): { tagKeys: TagKeys; newRows: Int32Array } {
  const tagKeys: string[] = [];
  const newRows = new Int32Array(isUsed.length);

  let row = 0;
  const keepUpTo = (end: number): void => {
    for (; row < end; row++) if (isUsed[row]) newRows[row] = tagKeys.push(known[row]!) - 1;
  };

  // They come in sorted runs, which the sort finds and merges.
  for (const tagKey of [...added.keys()].sort()) {
    keepUpTo(firstRowFrom(known, tagKey));
    newRows[added.get(tagKey)!] = tagKeys.push(tagKey) - 1;
  }
  keepUpTo(known.length);
  return { tagKeys, newRows };
}

function markUsed(isUsed: Uint8Array, rows: Int32Array): void {
  for (let at = 0; at < rows.length; at++) isUsed[rows[at]!] = 1;
}

function renumbered(rows: Int32Array, newRows: Int32Array): Int32Array {
  const result = new Int32Array(rows.length);
  for (let at = 0; at < rows.length; at++) result[at] = newRows[rows[at]!]!;
  return result;
}

/** The first part gives the definition. A part may be out of order, and may repeat a series. */
export function* align(parts: readonly SeriesList[], last?: Alignment): Steps<Alignment> {
  const known = last?.seriesList.tagKeys ?? [];
  const added = new Map<string, number>();
  const rowsOf = new Map<TagKeys, Int32Array>();
  for (const { tagKeys } of parts) {
    rowsOf.set(tagKeys, last?.rowsOf.get(tagKeys) ?? (yield* locate(tagKeys, known, added)));
  }

  const isUsed = new Uint8Array(known.length + added.size);
  for (const rows of rowsOf.values()) markUsed(isUsed, rows);
  const hasSameSeries = added.size === 0 && !isUsed.includes(0);

  // Formats find what they cached for a family by the identity of its definition.
  const { key, definition: newest } = parts[0]!;
  const keepsDefinition = last && isDeepStrictEqual(last.seriesList.definition, newest);
  if (keepsDefinition && hasSameSeries) return { seriesList: last.seriesList, rowsOf };

  const { tagKeys, newRows } = mergeIn(known, isUsed, added);
  for (const [part, rows] of rowsOf) {
    rowsOf.set(part, renumbered(rows, newRows));
    if (stepDone(rows.length)) yield;
  }

  const definition = keepsDefinition ? last.seriesList.definition : newest;
  return { seriesList: { key, definition, tagKeys }, rowsOf };
}
