// A checksum shows damage but not a faulty writer. These check what protocol.ts says of the JSON in
// the cluster's files, so that a bad file is passed over and cannot fail every scrape.

import { JsonField } from '../snapshot/codec/json-field.js';
import { RETIRED } from './directory.js';
import type { SnapshotFile, Stamp } from './snapshot-file.js';

function checkTraits(traits: JsonField): void {
  traits.writable();
  traits.at('windowNanos').optional?.finite(1, Number.MAX_SAFE_INTEGER ** 2);
  for (const name of ['idleNanos', 'maxSeries']) traits.at(name).optional?.finite(0);
  traits.at('tagNames').optional?.list((name) => name.string());
}

/** There can be one for each series, so this makes no object for any. */
function checkTicks(field: JsonField): void {
  const isEntry = (entry: unknown): boolean =>
    Array.isArray(entry) && typeof entry[0] === 'string' && Number.isFinite(entry[1]);
  field.check(Array.isArray(field.raw) && field.raw.every(isEntry), 'a list of names with ticks');
}

export function checkStamp(file: string, stamp: Stamp): void {
  const field = new JsonField(stamp, () => 'stamp');
  field.at('tick').finite(0);

  if (file === RETIRED) {
    field.at('lastFold').optional?.finite(0);
    field.at('origins').optional?.list((origin) => origin.finite(0));
    const folded = field.at('folded');
    for (const name of folded.names()) folded.at(name).finite(0);
  } else {
    for (const name of ['joined', 'removed']) field.at(name).finite(0);
    field.at('due').optional?.finite(0);
    field.at('isPlaceholder').optional?.choice([true]);
  }
}

function checkRetention(family: JsonField): void {
  family.at('key').string();
  checkTraits(family.at('traits'));
  family.at('admitted').list((tagKey) => tagKey.string());
  checkTicks(family.at('deadlines'));
}

export function checkContent(file: string, content: SnapshotFile<Stamp, unknown>): void {
  const notes = new JsonField(content.notes, () => 'notes');
  const { length } = content.sections;

  if (file === RETIRED) {
    notes.list((until) => until.finite(0), length);
    new JsonField(content.appendix, () => 'appendix').optional?.list(checkRetention);
    return;
  }

  checkTicks(notes.at('changes'));
  notes.at('traits').list((entry) => checkTraits(entry.list((part) => part, 2)[1]!));
  notes.at('removals').list((removal) => {
    for (const name of ['serial', 'until']) removal.at(name).finite(0);
  }, length - 1);
}
