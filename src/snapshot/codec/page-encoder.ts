import type { Steps } from '../../base/steps.js';
import type { SeriesList } from '../../catalog/series/series-list.js';
import type { Columns } from '../columns.js';
import { BodyWriter } from './body-writer.js';
import { checksum, headerOf } from './frame.js';
import { encodeOutline, type FamilyOutline, familyOutlineOf } from './outline.js';
import { pagesOf } from './pages.js';
import { writeValues } from './serialize.js';

interface PageOutline {
  readonly families: readonly FamilyOutline[];
  /** With its length. */
  readonly bytes: Buffer;
  readonly crc: number;
}

function pageOutlineOf(families: readonly FamilyOutline[]): PageOutline {
  const json = encodeOutline(families);
  const writer = new BodyWriter(json.length);
  writer.encodedJson(json);

  const bytes = Buffer.from(writer.written);
  return { families, bytes, crc: checksum(bytes) };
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
  /** What its values took, which is the best guess at the next. */
  #valueBytes = 0;

  /** Each page is in pieces, so that its outline is copied only once, into the file. */
  *encode(snapshot: readonly Columns[]): Steps<Buffer[][]> {
    const starts = Array.from(this.#outlines.values(), ({ families }) => families[0]!.seriesList);
    const outlines = new Map<string, PageOutline>();
    const writer = new BodyWriter(this.#valueBytes);
    const pages: Buffer[][] = [];

    for (const columns of pagesOf(snapshot, starts)) {
      const families = columns.map(familyOutlineOf);
      const { key, tagKeys } = families[0]!.seriesList;
      const id = JSON.stringify([key, tagKeys[0]]);

      const earlier = this.#outlines.get(id);
      const isUnchanged = earlier !== undefined && isSameOutline(earlier.families, families);
      const outline = isUnchanged ? earlier : pageOutlineOf(families);
      outlines.set(id, outline);

      const start = writer.written.length;
      writeValues(writer, { columns, time: 0, tick: 0 });
      const values = writer.written.subarray(start);
      const header = headerOf(outline.bytes.length + values.length, checksum(values, outline.crc));
      pages.push([header, outline.bytes, values]);
      yield;
    }

    this.#outlines = outlines;
    this.#valueBytes = writer.written.length;
    return pages;
  }
}
