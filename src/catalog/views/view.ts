// Several catalogs, or one with common tags, as the one list of families that a reader sees.

import { quote, warnOnce } from '../../base/errors.js';
import { stepDone, type Steps } from '../../base/steps.js';
import type { MetricDefinition } from '../../engine/definition.js';
import { joinKeys, nameText } from '../../names/metric-name.js';
import {
  compareText,
  decodeTags,
  encodeTags,
  overlay,
  tagKeyExtender,
  type TagPairs,
} from '../../names/tags.js';
import type { Catalog } from '../catalog.js';
import { familyId } from '../definitions/reconcile.js';
import type { FamilyEntry, FamilyRows } from '../series/family-entry.js';
import { blocksOf, PackedList } from '../series/packed-list.js';
import { SeriesCache } from '../series/series-cache.js';
import { definitionIn, type Inclusion, NameClaims } from './inclusion.js';

/** A catalog as it appears within a view. */
export interface Source {
  readonly catalog: Catalog;
  readonly prefix: string;
  /** Part of each name, as the prefix is. A series' own tag of the same name wins, here and below. */
  readonly nameTags: TagPairs;
  /** In snapshots only. */
  readonly tags: TagPairs;
  /** It has been in the view since it was made, as a scope is in its provider's. */
  readonly native?: boolean;
  readonly inclusion?: Inclusion;
}

/** A view asks no more of a catalog than its families, so any list of them will do. */
export type ViewSource = Omit<Source, 'catalog'> & { readonly catalog: Pick<Catalog, 'rows'> };

export function sourceId({ catalog, prefix, nameTags }: Source): string {
  return JSON.stringify([catalog.entry.id, prefix, nameTags]);
}

/** What a series of a source's catalog is called in the view. */
export function nameIn(
  source: Source,
  key: string,
  tagKey: string,
): { key: string; tagKey: string } {
  return { key: joinKeys(source.prefix, key), tagKey: tagKeyExtender(source.nameTags)(tagKey) };
}

/** One catalog's series under a key of the view. */
interface Part {
  readonly rows: FamilyRows;
  /** Their tag keys with the tags of their source, if it has any. */
  readonly retagged: SeriesCache<string> | undefined;
}

interface Group {
  readonly key: string;
  readonly definition: MetricDefinition;
  readonly parts: Part[];
  combined?: FamilyRows;
}

function sameParts(a: readonly Part[], b: readonly Part[]): boolean {
  return (
    a.length === b.length &&
    a.every(({ rows, retagged }, at) => rows === b[at]!.rows && retagged === b[at]!.retagged)
  );
}

/** A child registry can come to have a name that its parent has. Neither can refuse it. */
function warnOfHidden(key: string, tagKey: string, { resolved }: FamilyEntry): void {
  const name = quote(nameText(key, decodeTags(tagKey)));
  warnOnce(
    resolved,
    'SHARDMETER_CONFLICT',
    `Two registries have ${name}, and the child's is not shown in the parent`,
  );
}

function* combine({ key, definition, parts }: Group): Steps<FamilyRows> {
  const { rows } = parts[0]!;
  const { seriesList, family } = rows;
  if (parts.length === 1 && !parts[0]!.retagged) {
    if (seriesList.key === key && seriesList.definition === definition) return rows;
    return { ...rows, seriesList: new PackedList(key, definition, yield* blocksOf(seriesList)) };
  }

  const retagged: (readonly string[])[] = [];
  for (const part of parts) {
    const list = part.rows.seriesList;
    retagged.push(part.retagged ? yield* part.retagged.valuesOf(list) : list.tagKeys);
  }

  const tagKeys = ([] as string[]).concat(...retagged);
  if (parts.length === 1 && tagKeys.every((tagKey, at) => at === 0 || tagKeys[at - 1]! < tagKey)) {
    return { ...rows, seriesList: { key, definition, tagKeys } };
  }

  const entryIds = ([] as number[]).concat(...parts.map(({ rows }) => rows.entryIds));
  const seriesIds = ([] as number[]).concat(...parts.map(({ rows }) => rows.seriesIds));
  const families = ([] as FamilyEntry[]).concat(
    ...parts.map(({ rows }) => rows.seriesIds.map(() => rows.family)),
  );

  // Each part is nearly in order, so the sort has little to do. Of duplicates, the first stays.
  const order = tagKeys.map((_, at) => at).sort((a, b) => compareText(tagKeys[a]!, tagKeys[b]!));
  const shown: number[] = [];
  for (const at of order) {
    const last = shown.at(-1);
    if (last === undefined || tagKeys[last] !== tagKeys[at]) shown.push(at);
    else if (entryIds[last] !== entryIds[at]) warnOfHidden(key, tagKeys[at]!, families[at]!);
  }

  const pick = <T>(column: readonly T[]): T[] => shown.map((at) => column[at]!);
  return {
    seriesList: { key, definition, tagKeys: pick(tagKeys) },
    entryIds: pick(entryIds),
    seriesIds: pick(seriesIds),
    family,
    families: pick(families),
  };
}

/** A family keeps its rows, the same object, for as long as it is unchanged. */
export class CatalogView {
  readonly #sources: () => readonly ViewSource[];
  #groups = new Map<string, Group>();
  /** By the tags that they add. */
  #retaggers = new Map<string, SeriesCache<string>>();

  constructor(sources: () => readonly ViewSource[]) {
    this.#sources = sources;
  }

  /** In order of key. */
  *rows(): Steps<readonly FamilyRows[]> {
    const sources = this.#sources();
    const [first] = sources;
    if (
      sources.length === 1 &&
      first?.prefix === '' &&
      first.tags.length + first.nameTags.length === 0
    ) {
      return yield* first.catalog.rows();
    }

    const groups = yield* this.#group(sources);
    const families: FamilyRows[] = [];
    for (const [id, group] of groups) {
      const earlier = this.#groups.get(id);
      const unchanged =
        earlier?.definition === group.definition && sameParts(earlier.parts, group.parts);
      group.combined = (unchanged && earlier.combined) || (yield* combine(group));
      families.push(group.combined);
    }

    this.#groups = groups;
    return families.sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
  }

  /** Series of one key stay in separate groups if no format could show them as one family. */
  *#group(sources: readonly ViewSource[]): Steps<Map<string, Group>> {
    const groups = new Map<string, Group>();
    const retaggers = new Map<string, SeriesCache<string>>();

    const claims = new NameClaims();
    const depthOf = ({ inclusion }: ViewSource): number => inclusion?.depth ?? 0;

    for (const { catalog, prefix, inclusion, ...source } of sources.toSorted(
      (a, b) => depthOf(b) - depthOf(a),
    )) {
      const tags = overlay(source.tags, source.nameTags);
      const tagKey = encodeTags(tags);
      const retagged =
        this.#retaggers.get(tagKey) ??
        retaggers.get(tagKey) ??
        new SeriesCache(tagKeyExtender(tags));
      retaggers.set(tagKey, retagged);

      for (const rows of yield* catalog.rows()) {
        const key = joinKeys(prefix, rows.seriesList.key);
        const definition =
          prefix === ''
            ? definitionIn(inclusion, key, rows.seriesList.definition)
            : rows.seriesList.definition;
        if (!claims.admits(inclusion, catalog, key, definition, rows.family)) continue;

        const id = familyId(key, definition);
        const group = groups.get(id) ?? { key, definition, parts: [] };
        group.parts.push({ rows, retagged: tags.length > 0 ? retagged : undefined });
        groups.set(id, group);
        if (stepDone()) yield;
      }
    }

    this.#retaggers = retaggers;
    return groups;
  }
}
