import { invalidFile, lineAt } from './syntax.js';

/** A string with the colon that makes it a key, or any other token. */
const TOKEN = /\s*(?:("(?:[^"\\\n]|\\.)*")(\s*:)?|[{}[\],]|-?\d[\d.eE+-]*|true|false|null)/gy;

/** By what stands where the parser gave up. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [/^\s*$/, 'it ends too early'],
  [/^\s*(\/[/*]|#)/, 'it may have no comments'],
  [/^\s*[\]}]/, 'a comma is too many, or a value is missing'],
  [/^\s*['‘“\w$]/, 'a string needs straight double quotes, and a backslash in it is written twice'],
];

/** V8 gives a position for some mistakes. The others are a stray token or a last comma. */
function offsetOf(error: unknown, text: string): number {
  const position = / JSON at position (\d+)/.exec((error as Error).message)?.[1];
  if (position !== undefined) return Number(position);

  let end = 0;
  let previous = '';
  for (const [spaced] of text.matchAll(TOKEN)) {
    const token = spaced.trim();
    if (/[,:]$/.test(previous) && /^[,\]}]/.test(token)) return end;
    end += spaced.length;
    previous = token;
  }
  return text.length - text.slice(end).trimStart().length;
}

/** `JSON.parse` would keep the last of two equal keys, and say nothing. */
function checkKeys(file: string, text: string): void {
  const open: Set<unknown>[] = [];

  for (const { 0: token, 1: quoted, 2: colon, index } of text.matchAll(TOKEN)) {
    if (token.endsWith('{')) open.push(new Set());
    if (token.endsWith('}')) open.pop();
    if (colon === undefined) continue;

    const key: unknown = JSON.parse(quoted!);
    const keys = open.at(-1)!;
    if (keys.has(key)) {
      throw invalidFile(file, 'this key is given twice', lineAt(text, index + token.length));
    }
    keys.add(key);
  }
}

export function parseJson(file: string, text: string): unknown {
  let tree: unknown;
  try {
    tree = JSON.parse(text);
  } catch (error) {
    const offset = offsetOf(error, text);
    const cause =
      CAUSES.find(([sign]) => sign.test(text.slice(offset)))?.[1] ??
      'a value or a sign is out of place';
    throw invalidFile(file, `this is not JSON: ${cause}`, lineAt(text, offset));
  }

  checkKeys(file, text);
  return tree;
}
