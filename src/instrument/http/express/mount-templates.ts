// The template of one mount, in each version of Express's router. `req.baseUrl` cannot be a tag,
// since it has the values of the parameters.

import { type DeclaredPath, declaredPaths } from './express4-paths.js';
import type { Layer, Match } from './router-types.js';

/** Stands for a part of a path whose template cannot be told. */
export const UNKNOWN = '/*';

/** The first of Unicode's private characters, which no request line can hold. */
const FIRST_MARKER = 0xe000;

const express4Paths = new WeakMap<Layer, DeclaredPath[]>();

function withoutLastSlash(path: string): string {
  return path.endsWith('/') ? path.slice(0, -1) : path;
}

/** A path as it was declared: a string, a regular expression or a list of those. */
export function patternText(pattern: unknown): string {
  return Array.isArray(pattern) ? pattern.map(patternText).join('|') : String(pattern);
}

/** Whether `use` was given no path. */
export function isPathless(layer: Layer): boolean {
  return (layer.slash ?? layer.regexp?.fast_slash) === true;
}

function isAllOf(path: string, matched: string | undefined): boolean {
  return matched !== undefined && withoutLastSlash(matched) === withoutLastSlash(path);
}

function inExpress4(layer: Layer, regexp: RegExp, path: string): string | undefined {
  let paths = express4Paths.get(layer);
  if (!paths) express4Paths.set(layer, (paths = declaredPaths(regexp, layer.keys)));

  // An expression may look ahead, beyond the part that it takes.
  if (paths.length === 1 && !paths[0]!.regexp.test(path)) {
    return paths[0]!.text === String(regexp) ? paths[0]!.text : undefined;
  }
  return paths.find((declared) => isAllOf(path, declared.regexp.exec(path)?.[0]))?.text;
}

function inExpress5(layer: Layer, path: string): string | undefined {
  if (layer.rawPath instanceof RegExp) return String(layer.rawPath);

  const match = layer.match(path);
  if (!match || !isAllOf(path, match.path)) return undefined;
  return typeof match.pattern === 'string'
    ? withoutLastSlash(match.pattern)
    : String(match.pattern);
}

/**
 * Before 2.3 the router kept only a function that matches. What a string matches besides its
 * parameters is fixed text, so each value is replaced by its name. A value may also occur in the
 * fixed text, so the matcher has to confirm each place.
 */
function rebuild(matcher: Layer['matchers'][number], encoded: string): string | undefined {
  let path = encoded.replaceAll('%', '~');
  const paramsIn = (text: string): Match['params'] | undefined => {
    const match = matcher(text);
    return match && isAllOf(text, match.path) ? match.params : undefined;
  };

  // A regular expression's parameters are an ordinary object, and a string's have no prototype.
  const params = paramsIn(path);
  if (!params || Object.getPrototypeOf(params) !== null) return undefined;

  const names: string[] = [];
  for (const [name, given] of Object.entries(params)) {
    const value = [given].flat().join('/');
    const marker = String.fromCharCode(FIRST_MARKER + names.length);
    const marked = (at: number): string =>
      path.slice(0, at) + marker + path.slice(at + value.length);

    let at = path.indexOf(value);
    while (at >= 0 && String(paramsIn(marked(at))?.[name]) !== marker) {
      at = path.indexOf(value, at + 1);
    }
    if (at < 0) return undefined;

    path = marked(at);
    names.push(`${Array.isArray(given) ? '*' : ':'}${name}`);
  }

  const fixed = paramsIn(path.toLowerCase()) ? path.toLowerCase() : path;
  return withoutLastSlash(fixed).replace(
    /[\ue000-\uf8ff]/g,
    (marker) => names[marker.charCodeAt(0) - FIRST_MARKER] ?? '',
  );
}

function templateFor(layer: Layer, path: string): string | undefined {
  if (layer.regexp) return inExpress4(layer, layer.regexp, path);
  if (layer.rawPath !== undefined) return inExpress5(layer, path);

  const matcher = layer.matchers.find((matches) => matches(path));
  return matcher && rebuild(matcher, path);
}

/** `taken` is what the layer has added to `baseUrl`, from which Express drops a last slash. */
export function mountTemplate(layer: Layer, taken: string): string {
  try {
    return templateFor(layer, taken) ?? templateFor(layer, `${taken}/`) ?? UNKNOWN;
  } catch (error) {
    // A matcher decodes what the client wrote. Any other error means that the router has changed.
    if (error instanceof URIError) return UNKNOWN;
    throw error;
  }
}
