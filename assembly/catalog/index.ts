// What the library can call to read and change the catalog's tree.

export {
  allocateLongNote,
  disown,
  entryToken,
  freeLongNote,
  isListed,
  keyOf,
  listChildren,
  noteOf,
  populationOf,
  removeEntry,
  removeIfEmpty,
  replaceNote,
  seriesOf,
  versionOf,
} from './entries';
export { listSeries } from './listing';
export { currentSweep, markHeard } from './sweep';
export { findEntry, insertEntry } from './table';
