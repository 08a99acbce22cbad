// Reads the pages of one snapshot after another. A page begins with its outline, which is most of
// its bytes and seldom changes. One that was seen before is only compared: not summed, not parsed.

import type { Columns } from '../columns.js';
import { BodyReader } from './body-reader.js';
import { readValues } from './deserialize.js';
import { bodyOf, checksum } from './frame.js';
import { type FamilyOutline, parseOutline } from './outline.js';

interface Outline {
  /** With its length. They are those of the latest page that had it, so that older ones can go. */
  bytes: Buffer;
  readonly crc: number;
  families?: readonly FamilyOutline[];
}

/** A page whose checksum holds. */
export interface Page {
  readonly body: Buffer;
  readonly outline: Outline;
}

function outlineBytesOf(body: Buffer): Buffer {
  const reader = new BodyReader(body);
  reader.skip(reader.varint());
  return body.subarray(0, reader.offset);
}

/** Throws if a frame is damaged. `earlier` are the pages of the last version. */
export function checkPages(frames: readonly Buffer[], earlier: readonly Page[] = []): Page[] {
  const indexByCrc = new Map(earlier.map(({ outline }, index) => [outline.crc, index]));
  let next = 0;

  const takeAt = (index: number, bytes: Buffer): Outline | undefined => {
    const outline = earlier[index]?.outline;
    if (!outline?.bytes.equals(bytes)) return undefined;

    next = index + 1;
    outline.bytes = bytes;
    return outline;
  };

  const outlineOf = (bytes: Buffer): Outline => {
    const expected = takeAt(next, bytes);
    if (expected) return expected;

    const crc = checksum(bytes);
    return takeAt(indexByCrc.get(crc) ?? -1, bytes) ?? { bytes, crc };
  };

  return frames.map((frame) => {
    let outline: Outline | undefined;
    const body = bodyOf(frame, (all) => {
      outline = outlineOf(outlineBytesOf(all));
      return checksum(all.subarray(outline.bytes.length), outline.crc);
    });
    return { body, outline: outline! };
  });
}

/** The columns lie in the page's bytes, which must not change. Throws if they are not valid. */
export function readPage({ body, outline }: Page): readonly Columns[] {
  outline.families ??= parseOutline(new BodyReader(body).string());
  return readValues(new BodyReader(body, outline.bytes.length), outline.families).columns;
}
