// Labels as the text formats write them: `{a="1",b="2"`. A line adds its own last label and brace.

import type { TagPairs } from '../../names/tags.js';
import { type Label, LabelCache } from './labels.js';

const BRACE = '{'.charCodeAt(0);
const COMMA = ','.charCodeAt(0);
const EQUALS = '='.charCodeAt(0);
const QUOTE = '"'.charCodeAt(0);
const BACKSLASH = '\\'.charCodeAt(0);
const NEWLINE = '\n'.charCodeAt(0);
const LETTER_N = 'n'.charCodeAt(0);

export function escapeHelp(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('\n', '\\n');
}

export function escapeQuoted(text: string): string {
  return escapeHelp(text).replaceAll('"', '\\"');
}

export function labelText(labels: TagPairs): string {
  return `{${labels.map(([name, value]) => `${name}="${escapeQuoted(value)}"`).join(',')}`;
}

function writeLabel(output: Buffer, from: number, { bytes, start, separator, end }: Label): number {
  let to = from;
  output[to++] = from === 0 ? BRACE : COMMA;
  for (let at = start; at < separator; at++) output[to++] = bytes[at]!;
  output[to++] = EQUALS;
  output[to++] = QUOTE;

  for (let at = separator + 1; at < end; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE || byte === BACKSLASH || byte === NEWLINE) output[to++] = BACKSLASH;
    output[to++] = byte === NEWLINE ? LETTER_N : byte;
  }
  output[to++] = QUOTE;
  return to;
}

/** A series without tags has no bytes. */
export const textLabels = new LabelCache(writeLabel);
