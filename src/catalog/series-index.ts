// The series of one family in order of tags, kept up to date at the cost of what changed.
//
// The catalog lists children newest first, so the new ones are those before the first that is
// known. They are sorted among themselves, and merged in.

import { stepDone, type Steps } from '../base/steps.js';
import type { CatalogEntry } from '../engine/catalog-entry.js';
import type { ResolvedDefinition } from '../engine/resolved-definition.js';
import { EntryIds } from '../engine/series-listing.js';
import type { Block } from '../names/packed/blocks.js';
import { ByteStrings } from '../names/packed/byte-strings.js';
import { editBlocks, editColumn, mergeEdit } from '../names/packed/edits.js';
import { sortedOrder } from '../names/packed/sort.js';

const ENTRIES_PER_PIN = 1024;

/** About how many counters could be read in the time it takes to copy one key. */
const COPYING_COST = 2;

const MOST_CHECKPOINTS = 64;

/** Row by row. None of it ever changes. */
export interface IndexVersion {
  readonly blocks: readonly Block[];
  readonly entryIds: readonly number[];
  readonly seriesIds: readonly number[];
}

const EMPTY: IndexVersion = { blocks: [], entryIds: [], seriesIds: [] };

export class SeriesIndex {
  readonly ids: EntryIds;

  readonly #parent: CatalogEntry;
  readonly #resolved: ResolvedDefinition;
  #current = EMPTY;

  /** The parent's version that `#current` shows, or NaN if a series was on its way then. */
  #listedAt = NaN;

  /** Some entries, newest first. `#current` has each, and every live entry that is older. */
  #checkpoints: readonly number[] = [];

  constructor(parent: CatalogEntry, resolved: ResolvedDefinition) {
    this.ids = new EntryIds(parent.engine);
    this.#parent = parent;
    this.#resolved = resolved;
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
    const { ids, settled } = this.ids.newChildren(this.#parent, known);

    // Only now: a series that has just been made again is then sure to have lost its old row.
    const removed = this.#removedRows(last.entryIds);
    const next =
      ids.length > 0 || removed.includes(1) ? yield* this.#merge(last, removed, ids) : last;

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

  *#merge(last: IndexVersion, removed: Uint8Array, ids: readonly number[]): Steps<IndexVersion> {
    const keys = new ByteStrings();
    const entryIds: number[] = [];
    const seriesIds: number[] = [];

    for (let first = 0; first < ids.length; first += ENTRIES_PER_PIN) {
      const batch = ids.slice(first, first + ENTRIES_PER_PIN);
      this.ids.read(batch, this.#resolved, (entryId, seriesId, words, start, length) => {
        keys.addWords(words, start, length);
        entryIds.push(entryId);
        seriesIds.push(seriesId);
      });
      if (stepDone(COPYING_COST * batch.length)) yield;
    }

    const origins = yield* mergeEdit(last.blocks, removed, keys, yield* sortedOrder(keys));
    return {
      blocks: yield* editBlocks(last.blocks, origins, keys),
      entryIds: editColumn(last.entryIds, origins, entryIds),
      seriesIds: editColumn(last.seriesIds, origins, seriesIds),
    };
  }

  /** They lie ever further apart, so that one is near when many of the newest series have gone. */
  #checkpointsAfter(ids: readonly number[], known: readonly number[]): number[] {
    const checkpoints: number[] = [];
    for (let at = 0; at < ids.length; at = 2 * at + 1) checkpoints.push(ids[at]!);

    return checkpoints.concat(known.filter((id) => this.ids.isLive(id))).slice(0, MOST_CHECKPOINTS);
  }
}
