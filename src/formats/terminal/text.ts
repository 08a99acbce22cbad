// Text for a terminal. Whatever a process says passes through `safe` before it is shown.

import { printable } from '../reports/readable.js';

/** These reorder what follows them, and can make one name look like another. */
const DIRECTION_MARKS = /\p{Bidi_Control}/gu;

const PLAIN = /^[ -~]*$/;
const UNSEEN = /^[\p{Mn}\p{Me}\p{Cf}]+$/u;
const WIDE =
  /[\p{Emoji_Presentation}\u1100-\u115f\u2e80-\u303e\u3041-\ua4cf\uac00-\ud7a3\uf900-\ufaff\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{20000}-\u{3fffd}]|\ufe0f/u;

let segmenter: Intl.Segmenter | undefined;

/** One line, with each control code spelt out as JSON would spell it. */
export function safe(text: string): string {
  if (PLAIN.test(text)) return text;
  return printable(text).replace(
    DIRECTION_MARKS,
    (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** `JSON.stringify` leaves C1 and direction marks raw. Escaped, they still parse to the same text. */
export function jsonLines(value: unknown): string[] {
  return JSON.stringify(value, null, 2).split('\n').map(safe);
}

function graphemes(text: string): string[] {
  if (PLAIN.test(text)) return [...text];
  return Array.from((segmenter ??= new Intl.Segmenter()).segment(text), ({ segment }) => segment);
}

function cellsOf(grapheme: string): number {
  if (UNSEEN.test(grapheme)) return 0;
  return WIDE.test(grapheme) ? 2 : 1;
}

/** In a terminal's cells. */
export function widthOf(text: string): number {
  if (PLAIN.test(text)) return text.length;
  return graphemes(text).reduce((sum, grapheme) => sum + cellsOf(grapheme), 0);
}

function leading(parts: string[], width: number): string[] {
  let used = 0;
  return parts.filter((part) => (used += cellsOf(part)) <= width);
}

export function clip(text: string, width: number): string {
  return widthOf(text) <= width ? text : `${leading(graphemes(text), width - 1).join('')}…`;
}

/** For a name, whose key and last tag both tell it from its neighbours. */
export function clipMiddle(text: string, width: number): string {
  if (widthOf(text) <= width) return text;

  const parts = graphemes(text);
  const head = leading(parts, width >> 1).join('');
  const tail = leading(parts.reverse(), width - 1 - widthOf(head)).reverse();
  return `${head}…${tail.join('')}`;
}

const AFTER_WORD = /(?<=[ {])/;
const BEFORE_SEGMENT = /(?<!=)(?=\/)/;

/** Lines of at most `width` that hold all of the text. Each after the first begins with `indent`. */
export function wrap(text: string, width: number, indent: string): string[] {
  if (widthOf(text) <= width) return [text];

  const room = width - indent.length;
  const splitIfLong = (word: string, breaks: (word: string) => string[]): string[] =>
    widthOf(word.trimEnd()) <= room ? [word] : breaks(word);

  // A tag or a route stays whole if it can, and then each segment of it.
  const pieces = text
    .split(AFTER_WORD)
    .flatMap((word) => splitIfLong(word, (long) => long.split(BEFORE_SEGMENT)))
    .flatMap((segment) => splitIfLong(segment, graphemes));

  const lines = [''];
  for (const piece of pieces) {
    const line = lines.at(-1)! + piece;
    if (widthOf(line.trimEnd()) <= width) lines[lines.length - 1] = line;
    else lines.push(indent + piece);
  }
  return lines.map((line) => line.trimEnd());
}
