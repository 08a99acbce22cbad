// Express 4 keeps a mount's path only as the regular expression that path-to-regexp 0.1 made of it.
// This reads the path back from that.

import type { Layer } from './router-types.js';

/** One path of a mount, which has several if it was given a list. */
export interface DeclaredPath {
  readonly text: string;
  readonly regexp: RegExp;
}

/** How the expression for a string ends. */
const ENDING = /\\\/\?(\(\?=\\\/\|\$\))?$/;

const PARAMETER = /^\(\?:(\\\.)?(\\\/)?\((?!\?)/;

/** What a parameter matches unless it was given an expression of its own. */
const DEFAULT_CAPTURE = /^\(\[\^\\?\/(\\\.)?\]\+\?\)$|^\(\(\?:\(\?!/;

/** Splits an expression into characters, escapes, classes and whole groups. */
function termsOf(source: string): string[] {
  const terms: string[] = [];
  let depth = 0;

  for (const [token] of source.matchAll(/\\.|\[(?:\\.|[^\]\\])*\]|./gs)) {
    if (depth === 0) terms.push(token);
    else terms[terms.length - 1] += token;

    if (token === '(') depth++;
    if (token === ')') depth--;
  }
  return terms;
}

function alternativesOf(source: string): string[] {
  const alternatives = [''];
  for (const term of termsOf(source)) {
    if (term === '|') alternatives.push('');
    else alternatives[alternatives.length - 1] += term;
  }
  return alternatives;
}

function parameterText(term: string, name: string): string {
  const terms = termsOf(term.slice('(?:'.length, -1));
  const [capture = '', repetition] = terms.filter((inner) => inner.startsWith('('));

  const lead = (terms.includes('\\/') ? '/' : '') + (terms.includes('\\.') ? '.' : '');
  const own = DEFAULT_CAPTURE.test(capture) ? '' : capture.replaceAll('\\/', '/');
  return `${lead}:${name}${own.replace('(.*)', '*')}${repetition ? '*' : ''}`;
}

/** Takes the names of the parameters that it meets from the front of `names`. */
function pathText(source: string, names: string[]): string {
  const texts = termsOf(source).map((term) => {
    if (term === '(.*)') return '*';
    if (term === '\\/' || term === '\\.') return term.slice(1);
    if (PARAMETER.test(term) && names.length > 0) return parameterText(term, names.shift()!);

    const inner = /^\((?:\?:)?(.*)\)$/s.exec(term)?.[1];
    return inner === undefined ? term : `(${pathText(inner, names)})`;
  });
  return texts.join('');
}

function isFromString(source: string): boolean {
  return source.startsWith('^') && ENDING.test(source);
}

export function declaredPaths(regexp: RegExp, keys: Layer['keys']): DeclaredPath[] {
  const alternatives = alternativesOf(regexp.source);
  const flags = regexp.flags.replace(/[gy]/g, '');
  if (!alternatives.some(isFromString)) {
    return [{ text: String(regexp), regexp: new RegExp(regexp.source, flags) }];
  }

  const names = keys.map(({ name }) => name).filter((name) => typeof name === 'string');
  return alternatives.map((source) => {
    const own = new RegExp(source, flags);
    if (isFromString(source)) {
      return { text: pathText(source.slice(1).replace(ENDING, ''), names), regexp: own };
    }

    // A regular expression's named groups are among the keys too.
    names.splice(0, source.match(/\(\?<\w/g)?.length ?? 0);
    return { text: `/${source}/`, regexp: own };
  });
}
