// Puts back what was deleted from the directory. Every process does so just before it publishes. So
// once every live process has a file again, the directory has the best copy of everything.

import type { Steps } from '../base/steps.js';
import { systemTick } from '../base/time.js';
import type { Connection } from './connection.js';
import { type Gap, isBetter } from './copies.js';
import { copyNameOf, RETIRED } from './directory.js';
import { checkContent } from './file-checks.js';
import { areUnrelated, lastFoldOf, originsOf } from './lineage.js';
import type { RetiredFile, RetiredStamp } from './protocol.js';
import { decodeSnapshotFile, SnapshotFileEncoder, type StoredFile } from './snapshot-file.js';

/** All processes notice a deletion at once, and each update of `retired` cancels the others. */
const ATTEMPTS = 5;

function* decodeRetired(stored: StoredFile<RetiredStamp>): Steps<RetiredFile> {
  const file = yield* decodeSnapshotFile(stored);
  checkContent(RETIRED, file);
  return file as unknown as RetiredFile;
}

/** One file with the totals of unrelated ones. The next fold adds up their sections. */
function joined(files: readonly RetiredFile[], unfolded: readonly string[]): RetiredFile {
  const stamps = files.map(({ stamp }) => stamp);
  const folded = Object.fromEntries(unfolded.map((name) => [name, 0]));
  for (const [name, serial] of stamps.flatMap((stamp) => Object.entries(stamp.folded))) {
    folded[name] = Math.max(serial, folded[name] ?? 0);
  }

  return {
    stamp: {
      tick: systemTick(),
      folded,
      origins: stamps.flatMap(originsOf),
      lastFold: Math.max(...stamps.map(lastFoldOf)),
    },
    notes: files.flatMap(({ notes }) => notes),
    sections: files.flatMap(({ sections }) => sections),
    appendix: files.flatMap(({ appendix = [] }) => appendix),
  };
}

function* restoreRetired(connection: Connection, name: string, gaps: readonly Gap[]): Steps<void> {
  const { directory, copies } = connection;
  const commit = directory.beginRetiredUpdate(name);
  const [present, copy] = [copies.loadRetired(), copies.retired];
  if (!copy || present === copy) return;

  const files = [yield* decodeRetired(copy)];
  if (present && areUnrelated(present.stamp, copy.stamp)) {
    files.unshift(yield* decodeRetired(present));
  }

  const unfolded = gaps.map((gap) => gap.name);
  commit(yield* new SnapshotFileEncoder().encode(joined(files, unfolded)));
}

/** `name` is this process's. While nothing is missing, this reads a listing and one stamp. */
export function* restore(connection: Connection, name: string): Steps<void> {
  const { directory, copies } = connection;
  const isRetiredLost = (): boolean => copies.loadRetired() !== copies.retired;

  // The survey comes between, since it asks the newest `retired` who has been folded.
  let isLost = isRetiredLost();
  const gaps = copies.survey().filter((gap) => gap.name !== name);

  for (const { name: other, copy } of gaps) {
    const isWanted = isBetter(copy.stamp, copies.stampIn(copyNameOf(other)));
    if (isWanted) directory.writeCopy(other, name, copy.bytes);
  }

  for (let attempt = 0; isLost && attempt < ATTEMPTS; attempt++) {
    yield* restoreRetired(connection, name, gaps);
    isLost = isRetiredLost();
  }
}
