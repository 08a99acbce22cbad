import type { Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import type { Columns } from '../columns.js';
import { encodeOutline, type FamilyOutline, familyOutlineOf } from './outline.js';
import { pagesOf } from './pages.js';
import { serialize } from './serialize.js';

interface PageOutline {
  readonly families: readonly FamilyOutline[];
  readonly bytes: Buffer;
}

function isSameList(a: SeriesList, b: SeriesList): boolean {
  const { tagKeys } = b;
  return (
    a.key === b.key &&
    a.definition === b.definition &&
    a.tagKeys.length === tagKeys.length &&
    a.tagKeys.every((tagKey, row) => tagKey === tagKeys[row])
  );
}

function isSameOutline(a: readonly FamilyOutline[], b: readonly FamilyOutline[]): boolean {
  return (
    a.length === b.length &&
    a.every(
      ({ seriesList, hasSeriesIds }, at) =>
        hasSeriesIds === b[at]!.hasSeriesIds && isSameList(seriesList, b[at]!.seriesList),
    )
  );
}

/** Serialises one snapshot after another as pages. Only a page whose series changed gets a new outline. */
export class PageEncoder {
  /** Those of the last snapshot, in order, by the first series of each. */
  #outlines = new Map<string, PageOutline>();

  *encode(snapshot: readonly Columns[]): Steps<Buffer[]> {
    const starts = Array.from(this.#outlines.values(), ({ families }) => families[0]!.seriesList);
    const outlines = new Map<string, PageOutline>();
    const pages: Buffer[] = [];

    for (const columns of pagesOf(snapshot, starts)) {
      const families = columns.map(familyOutlineOf);
      const { key, tagKeys } = families[0]!.seriesList;
      const id = JSON.stringify([key, tagKeys[0]]);

      const earlier = this.#outlines.get(id);
      const isUnchanged = earlier !== undefined && isSameOutline(earlier.families, families);
      const bytes = isUnchanged ? earlier.bytes : encodeOutline(families);

      outlines.set(id, { families, bytes });
      pages.push(serialize({ columns, time: 0, tick: 0 }, bytes));
      yield;
    }

    this.#outlines = outlines;
    return pages;
  }
}
