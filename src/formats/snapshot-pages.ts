// What `shardmeter top` reads: a snapshot with its sketches, buckets and units, which the JSON
// format lacks. It is a row of serialised snapshots, each small enough to write without a stall.

import type { Steps } from '../base/steps.js';
import type { NumberPool } from '../engine/number-pool.js';
import { EVERYTHING } from '../snapshot/capture.js';
import { deserialize } from '../snapshot/codec/deserialize.js';
import { frameLength } from '../snapshot/codec/frame.js';
import { pagesOf } from '../snapshot/codec/pages.js';
import { serialize } from '../snapshot/codec/serialize.js';
import type { SnapshotData } from '../snapshot/columns.js';
import { RegistrySnapshot, snapshotOf, type SnapshotSource } from '../snapshot/snapshot.js';
import { runScrape, type ScrapeBody } from './scrape.js';

export const PAGES_TYPE = 'application/vnd.shardmeter.snapshot-pages';

function* writePages(source: SnapshotSource, pool: NumberPool): Steps<Buffer> {
  const { data } = yield* snapshotOf(source, { ...EVERYTHING, exemplars: false, pool });

  // An empty page comes first, so that a registry with no metric still tells its time.
  const pages = [serialize({ ...data, columns: [] })];
  for (const columns of pagesOf(data.columns)) {
    pages.push(serialize({ ...data, columns }));
    yield;
  }
  return Buffer.concat(pages);
}

export function renderPages(source: SnapshotSource, signal?: AbortSignal): Promise<ScrapeBody> {
  return runScrape((pool) => writePages(source, pool), signal);
}

/** A family that took several pages stays in several parts. */
export function readPages(bytes: Buffer): RegistrySnapshot {
  const pages: SnapshotData[] = [];
  let rest = bytes;

  do {
    const length = frameLength(rest);
    pages.push(deserialize(rest.subarray(0, length)));
    rest = rest.subarray(length);
  } while (rest.length > 0);

  return new RegistrySnapshot({ ...pages[0]!, columns: pages.flatMap(({ columns }) => columns) });
}
