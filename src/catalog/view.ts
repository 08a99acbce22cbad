import { quote, warn } from '../base/errors.js';
import { stepDone, type Steps } from '../base/steps.js';
import { joinKeys, nameText } from '../names/metric-name.js';
import { compareText, decodeTags, encodeTags, overlay, type TagPairs } from '../names/tags.js';
import type { Catalog } from './catalog.js';
import { familyId } from './definition.js';
import { type Layout, layoutOf } from './family-entry.js';
import type { SeriesEntry } from './series-entry.js';

/** About how many counters could be read in the time it takes to give one series more tags. */
const RETAGGING_COST = 32;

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
}

export function sourceId({ catalog, prefix, nameTags }: Source): string {
  return JSON.stringify([catalog.entry.id, prefix, nameTags]);
}

function withTags(tags: TagPairs, tagKey: string): string {
  return tags.length === 0 ? tagKey : encodeTags(overlay(tags, decodeTags(tagKey)));
}

/** What a series of a source's catalog is called in the view. */
export function nameIn(
  source: Source,
  key: string,
  tagKey: string,
): { key: string; tagKey: string } {
  return { key: joinKeys(source.prefix, key), tagKey: withTags(source.nameTags, tagKey) };
}

interface Part {
  readonly layout: Layout;
  readonly tags: TagPairs;
  readonly tagKey: string;
}

interface Group {
  readonly key: string;
  readonly parts: Part[];
  combined?: Layout;
}

function sameParts(a: readonly Part[], b: readonly Part[]): boolean {
  return (
    a.length === b.length &&
    a.every(
      ({ layout, tagKey }, index) => layout === b[index]!.layout && tagKey === b[index]!.tagKey,
    )
  );
}

/** A child registry can come to have a name that its parent has. Neither can refuse it. */
function warnOfHidden(key: string, tagKey: string, { series: { resolved } }: SeriesEntry): void {
  if (resolved.warned) return;

  resolved.warned = true;
  const name = quote(nameText(key, decodeTags(tagKey)));
  warn(
    'SHARDMETER_CONFLICT',
    `Two registries have ${name}, and the child's is not shown in the parent`,
  );
}

function* combine({ key, parts }: Group): Steps<Layout> {
  const byTagKey = new Map<string, SeriesEntry>();
  for (const { layout, tags } of parts) {
    for (const member of layout.members) {
      const tagKey = withTags(tags, member.key);
      if (!byTagKey.has(tagKey)) byTagKey.set(tagKey, member);
      else if (byTagKey.get(tagKey) !== member) warnOfHidden(key, tagKey, member);
      if (stepDone(RETAGGING_COST)) yield;
    }
  }

  const tagKeys = [...byTagKey.keys()].sort();
  const members = tagKeys.map((tagKey) => byTagKey.get(tagKey)!);
  const { definition } = parts[0]!.layout.seriesList;
  return layoutOf({ key, definition, tagKeys }, members);
}

/** Some catalogs as one sorted list of keys. A key keeps its layout for as long as it is unchanged. */
export class CatalogView {
  readonly #sources: () => readonly Source[];
  #groups = new Map<string, Group>();

  constructor(sources: () => readonly Source[]) {
    this.#sources = sources;
  }

  *layouts(): Steps<readonly Layout[]> {
    const sources = this.#sources();
    const [first] = sources;
    if (
      sources.length === 1 &&
      first?.prefix === '' &&
      first.tags.length + first.nameTags.length === 0
    ) {
      return yield* first.catalog.layouts();
    }

    const groups = yield* this.#group(sources);
    const layouts: Layout[] = [];
    for (const [id, group] of groups) {
      const earlier = this.#groups.get(id);
      const unchanged = earlier && sameParts(earlier.parts, group.parts);
      group.combined = (unchanged && earlier.combined) || (yield* combine(group));
      layouts.push(group.combined);
    }

    this.#groups = groups;
    return layouts.sort((a, b) => compareText(a.seriesList.key, b.seriesList.key));
  }

  /** Series of one key stay in separate groups if no format could show them as one family. */
  *#group(sources: readonly Source[]): Steps<Map<string, Group>> {
    const groups = new Map<string, Group>();

    for (const { catalog, prefix, ...source } of sources) {
      const tags = overlay(source.tags, source.nameTags);
      const tagKey = encodeTags(tags);
      for (const layout of yield* catalog.layouts()) {
        const key = joinKeys(prefix, layout.seriesList.key);
        const id = familyId(key, layout.seriesList.definition);

        const group = groups.get(id) ?? { key, parts: [] };
        group.parts.push({ layout, tags, tagKey });
        groups.set(id, group);
        if (stepDone(RETAGGING_COST)) yield;
      }
    }
    return groups;
  }
}
