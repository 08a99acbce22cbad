// A catalog entry's key and note must fit the kernel's scratch area. A longer text is stored in
// pieces, as the entry's children, and its note is then a digest.

import type { CatalogEntry } from '../../engine/catalog-entry.js';

/** In UTF-16 units, of three bytes at most. A key and a note of this length fit together. */
export const LONGEST_TEXT = 10_000;

const IN_PIECES = '+';

export function digestOf(text: string): string {
  const { createHash } = process.getBuiltinModule('node:crypto');
  return createHash('sha256').update(text, 'utf16le').digest('base64');
}

/** The note that stands for a string, which must be JSON if it is long. */
export function noteFor(text: string): string {
  if (text.length <= LONGEST_TEXT) return text;
  return `${IN_PIECES}${Math.ceil(text.length / LONGEST_TEXT)} ${digestOf(text)}`;
}

/** Stores what the note leaves out. Any thread may do so, also twice. False without room. */
export function storePieces(entry: CatalogEntry, text: string): boolean {
  if (text.length <= LONGEST_TEXT) return true;

  for (let piece = 0; piece * LONGEST_TEXT < text.length; piece++) {
    // As JSON, since a piece may end in the middle of a character.
    const note = JSON.stringify(text.slice(piece * LONGEST_TEXT, (piece + 1) * LONGEST_TEXT));
    if (entry.findOrInsert(`piece ${piece}`, { note }) === 'no-memory') return false;
  }
  return true;
}

/** Undefined if the entry has no note, or its pieces are not all there. */
export function textOf(entry: CatalogEntry, note = entry.note()): string | undefined {
  if (!note?.startsWith(IN_PIECES)) return note;

  let text = '';
  for (let piece = 0; piece < parseInt(note); piece++) {
    const stored = entry.find(`piece ${piece}`)?.note();
    if (stored === undefined) return undefined;
    text += JSON.parse(stored) as string;
  }
  return text;
}
