// The series of one family in order of tags or of creation, kept up to date at the cost of what changed.
//
// The catalog lists children newest first, so the new ones are those before the first that is
// known. They are appended, or sorted among themselves and merged in.

import { stepDone, type Steps } from '../../base/steps.js';
import type { CatalogEntry } from '../../engine/catalog-entry.js';
import { type EntryIds, entryIdsOf, type SeriesVisitor } from '../../engine/series-listing.js';
import type { Block } from '../../names/packed/blocks.js';
import { ByteStrings } from '../../names/packed/byte-strings.js';
import { editBlocks, editColumn, mergeEdit } from '../../names/packed/edits.js';
import { sortedOrder } from '../../names/packed/sort.js';

const MOST_CHECKPOINTS = 64;

/** Row by row. None of it ever changes. */
export interface IndexVersion {
  readonly blocks: readonly Block[];
  readonly entryIds: readonly number[];
  readonly seriesIds: readonly number[];
}

/** Series that a listing found, newest first. */
interface Found {
  readonly keys: ByteStrings;
  readonly entryIds: number[];
  readonly seriesIds: number[];
  settled: boolean;
}

const EMPTY: IndexVersion = { blocks: [], entryIds: [], seriesIds: [] };

function* merge(last: IndexVersion, removed: Uint8Array, found: Found): Steps<IndexVersion> {
  const { keys } = found;
  const origins = yield* mergeEdit(last.blocks, removed, keys, yield* sortedOrder(keys));
  return {
    blocks: yield* editBlocks(last.blocks, origins, keys),
    entryIds: editColumn(last.entryIds, origins, found.entryIds),
    seriesIds: editColumn(last.seriesIds, origins, found.seriesIds),
  };
}

/** In order of creation there are no blocks. A listing may find the newest of the known series again. */
function append(last: IndexVersion, removed: Uint8Array, found: Found): IndexVersion {
  let end = last.entryIds.length;
  const listed = new Set(end > 0 ? found.entryIds : []);
  while (end > 0 && (removed[end - 1] || listed.has(last.entryIds[end - 1]!))) end--;

  const isWhole = end === last.entryIds.length && !removed.includes(1);
  const joined = (known: readonly number[], added: number[]): number[] =>
    (isWhole ? known : known.filter((_, row) => row < end && !removed[row])).concat(
      added.toReversed(),
    );

  return {
    blocks: [],
    entryIds: joined(last.entryIds, found.entryIds),
    seriesIds: joined(last.seriesIds, found.seriesIds),
  };
}

export class SeriesIndex {
  readonly ids: EntryIds;

  readonly #parent: CatalogEntry;
  readonly #order: 'tags' | 'creation';
  #current = EMPTY;

  /** The parent's version that `#current` shows, or NaN if a series was still being added then. */
  #listedAt = NaN;

  /** Some entries, newest first. `#current` has each, and every live entry that is older. */
  #checkpoints: readonly number[] = [];

  constructor(parent: CatalogEntry, order: 'tags' | 'creation') {
    this.#order = order;
    this.ids = entryIdsOf(parent.engine);
    this.#parent = parent;
  }

  get isSettled(): boolean {
    return !Number.isNaN(this.#listedAt);
  }

  /** The live series. While they stay the same, so does the object. Two updates may overlap. */
  *update(): Steps<IndexVersion> {
    const { version } = this.#parent;
    if (!this.#parent.isLive) return EMPTY;
    if (version === this.#listedAt) return this.#current;

    const last = this.#current;
    const known = this.#checkpoints;

    const found = yield* this.#newSeries(known, this.#parent.population - last.entryIds.length);
    const { entryIds: ids, settled } = found;

    // Only now: a series that has just been made again is then sure to have lost its old row.
    const removed = this.#removedRows(last.entryIds);
    let next = last;
    if (ids.length > 0 || removed.includes(1)) {
      next =
        this.#order === 'tags' ? yield* merge(last, removed, found) : append(last, removed, found);
    }

    this.#current = next;
    // A pending entry goes live without another change of version, behind newer ones.
    this.#listedAt = settled ? version : NaN;
    this.#checkpoints = settled ? this.#checkpointsAfter(ids, known) : known;
    return next;
  }

  #removedRows(entryIds: readonly number[]): Uint8Array {
    const removed = new Uint8Array(entryIds.length);
    for (let row = 0; row < entryIds.length; row++) {
      if (!this.ids.isLive(entryIds[row]!)) removed[row] = 1;
    }
    return removed;
  }

  *#newSeries(known: readonly number[], expected: number): Steps<Found> {
    const needsKeys = this.#order === 'tags';
    const found: Found = {
      keys: new ByteStrings(needsKeys ? expected : 0),
      entryIds: [],
      seriesIds: [],
      settled: true,
    };
    const { keys, entryIds, seriesIds } = found;

    const visit: SeriesVisitor = (entryId, seriesId, words, start, length) => {
      if (needsKeys) keys.addWords(words, start, length);
      entryIds.push(entryId);
      seriesIds.push(seriesId);
    };

    for (;;) {
      const before = entryIds.length;
      const batch = this.ids.visitChildren(this.#parent, known, entryIds, visit);
      if (batch.lost) return yield* this.#newSeries(known, expected);
      if (!batch.settled) found.settled = false;
      if (!batch.more) return found;
      if (stepDone(entryIds.length - before)) yield;
    }
  }

  /** Their spacing grows, so that one is nearby even if many of the newest series are removed. */
  #checkpointsAfter(ids: readonly number[], known: readonly number[]): number[] {
    const checkpoints: number[] = [];
    for (let at = 0; at < ids.length; at = 2 * at + 1) checkpoints.push(ids[at]!);

    return checkpoints.concat(known.filter((id) => this.ids.isLive(id))).slice(0, MOST_CHECKPOINTS);
  }
}
