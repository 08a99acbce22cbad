// The code that searches a tag index, generated for each family.

import type { Engine } from '../../engine/engine.js';
import { signature, type TagShortcut, weightOf } from './tag-shortcut.js';
import { mix, rowLength, type TagTable } from './tag-table.js';

/** What a lookup reads. */
export interface LookupSource<M> {
  readonly engine: Engine;
  readonly table: TagTable<M>;
  readonly shortcut: TagShortcut<M> | undefined;
  /** Counts down at each search of the table. At zero, `review` gets that search's values. */
  patience: number;
  review(examples: readonly unknown[]): void;
}

/** Undefined if the metric is not indexed or has been removed, or the tags need a closer look. */
export type Lookup<M> = (source: LookupSource<M>, tags: Record<string, unknown>) => M | undefined;

/** Joins some code for each tag. */
type Each = (code: (tag: number) => string) => string;

/** Stands for a tag that a series lacks. No well-formed string is like it. */
export const ABSENT = '\udc00absent';

/** Families with the same tag names use the same code, which takes more memory than all else of one. */
const lookups = new Map<string, Lookup<unknown>>();
const MOST_LOOKUPS = 1024;

const PLAIN_TYPES = ['string', 'number', 'boolean'];

/** The values as text, in the order of the names. Undefined if the tags need a closer look. */
export function plainValues(
  tagNames: readonly string[],
  isOpen: boolean,
  tags: Record<string, unknown>,
): string[] | undefined {
  const values = tagNames.map((name) => (isOpen && tags[name] === undefined ? ABSENT : tags[name]));
  const given = values.filter((value) => value !== ABSENT).length;

  const isPlain =
    Object.keys(tags).length === given &&
    values.every((value) => PLAIN_TYPES.includes(typeof value));
  return isPlain ? values.map(String) : undefined;
}

function loopingLookup<M>(tagNames: readonly string[], isOpen: boolean): Lookup<M> {
  return ({ table }, tags) => {
    const values = plainValues(tagNames, isOpen, tags);
    return values && table.get(values);
  };
}

/** Leaves unless the object has just these tags, or if `isOpen` some of them. */
function readValues(tagNames: readonly string[], each: Each, isOpen: boolean): string {
  const allowAbsent = (tag: number): string =>
    `if (value${tag} !== undefined) return; value${tag} = ${JSON.stringify(ABSENT)}; count++;`;
  const read = (tag: number): string => `
    let value${tag} = tags[${JSON.stringify(tagNames[tag])}];
    if (${PLAIN_TYPES.map((type) => `typeof value${tag} !== '${type}'`).join(' && ')}) {
      ${isOpen ? allowAbsent(tag) : 'return;'}
    }`;

  return `
    let count = 0;
    for (const name in tags) count++;
    ${each(read)}
    if (count !== ${tagNames.length}) return;`;
}

function searchShortcut(width: number, each: Each): string {
  const addToHash = (tag: number): string => `
      const bits${tag} = signature(value${tag}, positions[${2 * tag}], positions[${2 * tag + 1}]);
      hash = (hash + Math.imul(bits${tag}, ${weightOf(tag)})) | 0;`;

  return `
    const { shortcut } = source;
    if (shortcut !== undefined) {
      const { positions, slots, cells, entries } = shortcut;
      let hash = 0;
      ${each(addToHash)}

      for (let slot = hash >>> shortcut.shift; ; slot = (slot + 1) & (slots.length - 1)) {
        const index = slots[slot] - 1;
        if (index < 0) break;

        const start = ${width + 1} * index;
        if (${each((tag) => `cells[start + ${tag}] === value${tag} && `)} true) {
          if (!source.engine.isEntryLive(entries[2 * index], entries[2 * index + 1])) break;
          return cells[start + ${width}];
        }
      }
    }`;
}

/** `TagTable.get`, unrolled. */
function searchTable(width: number, each: Each): string {
  const addToHash = (tag: number): string => `
    const number${tag} = numberings[${tag}][value${tag}];
    if (number${tag} === undefined) return;
    hash = mix(hash, number${tag});`;

  return `
    if (--source.patience < 0) source.review([${each((tag) => `value${tag}, `)}]);

    const { numberings, slots, rows, shift, metrics } = source.table;
    let hash = 0;
    ${each(addToHash)}

    for (let slot = hash >>> shift; ; slot = (slot + 1) & (slots.length - 1)) {
      const index = slots[slot] - 1;
      if (index < 0) return;

      const start = ${rowLength(width)} * index;
      if (${each((tag) => `rows[start + ${tag}] === number${tag} && `)} true) {
        const isLive = source.engine.isEntryLive(rows[start + ${width}], rows[start + ${width + 1}]);
        return isLive ? metrics[index] : undefined;
      }
    }`;
}

/**
 * Each of its property loads sees one name and few shapes, where a shared loop's see those of all
 * families. Tag names enter it only as quoted data. The table's search is a function apart, so that
 * it does not use up what V8 will inline.
 */
function compiledLookup<M>(tagNames: readonly string[], isOpen: boolean): Lookup<M> {
  const width = tagNames.length;
  const each: Each = (code) => tagNames.map((_, tag) => code(tag)).join('');
  const values = each((tag) => `, value${tag}`);

  const code = `
    const inTable = (source${values}) => {${searchTable(width, each)}};
    return (source, tags) => {
      ${readValues(tagNames, each, isOpen)}
      ${searchShortcut(width, each)}
      return inTable(source${values});
    }`;

  // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the reason is above
  const bind = new Function('mix', 'signature', code);
  return (bind as (...given: [typeof mix, typeof signature]) => Lookup<M>)(mix, signature);
}

/** With `isOpen`, a series may lack any of the tags. */
export function lookupFor<M>(tagNames: readonly string[], isOpen: boolean): Lookup<M> {
  const id = JSON.stringify([isOpen, tagNames]);
  let lookup = lookups.get(id);
  try {
    lookup ??= compiledLookup(tagNames, isOpen);
  } catch {
    // Code generation is forbidden in this process.
    lookup = loopingLookup(tagNames, isOpen);
  }

  if (lookups.size === MOST_LOOKUPS) lookups.clear();
  lookups.set(id, lookup);
  return lookup as Lookup<M>;
}
